// A result's page, on the service or as a saved file. In a file, its scripts are joined into one.
import { check, embeddedCertificate } from "./check.js";

const checkButton = document.querySelector("#check");
const checkOutcome = document.querySelector("#check-outcome");
const embeddedVerifier = document.querySelector("script#verifier");

async function loadCertificate() {
  if (embeddedVerifier) return { certificate: embeddedCertificate(document), page: document };
  const answer = await fetch(checkButton.dataset.certificate);
  if (!answer.ok) throw new Error("the certificate could not be fetched");
  return { certificate: await answer.blob(), page: document };
}

const verifier = embeddedVerifier ? URL.createObjectURL(new Blob([embeddedVerifier.textContent], { type: "text/javascript" })) : undefined;
let isChecking = false;
document.querySelector("#checking").hidden = false;
checkButton.addEventListener("click", async () => {
  if (isChecking) return;
  isChecking = true;
  await check(loadCertificate, checkOutcome, verifier);
  isChecking = false;
});

const saveButton = document.querySelector("#save-certificate");
if (saveButton) {
  saveButton.hidden = false;
  saveButton.addEventListener("click", () => {
    const href = URL.createObjectURL(embeddedCertificate(document));
    Object.assign(document.createElement("a"), { href, download: "certificate.json" }).click();
  });
}

// The explanation is still to come. Loading the page again must not throw a check away.
if (document.querySelector("[data-reload]")) setTimeout(() => checkOutcome.hasChildNodes() || location.reload(), 2000);
addEventListener("beforeprint", () => document.querySelectorAll("main details").forEach((each) => (each.open = true)));
