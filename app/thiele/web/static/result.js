// A result's page, on the service or as a saved file. In a file, its scripts are joined into one.
import { Check, bytesOf } from "./check.js";
import { _ } from "./language.js";

const checkTarget = document.querySelector("#check");
const embeddedRecord = document.querySelector("script#record");

async function loadRecord() {
  if (embeddedRecord) return bytesOf(embeddedRecord.textContent);
  const answer = await fetch(checkTarget.dataset.record);
  if (!answer.ok) throw new Error(_("the record could not be fetched"));
  return answer.arrayBuffer();
}

const asUrl = (script, type) => URL.createObjectURL(new Blob([script.textContent], { type }));
const verifierUrl = embeddedRecord ? asUrl(document.querySelector("script#verifier"), "text/javascript") : undefined;
const pageCheck = new Check(loadRecord, checkTarget, { verifierUrl, isFolded: true });
if ("unasked" in checkTarget.dataset) pageCheck.run({ isUnasked: true });
else pageCheck.offer();

// Adds the explanation from a fresh copy of the page. A reload would throw away the check and a reader's
// search.
async function addExplanation() {
  const answer = await fetch(location.href).catch(() => null);
  if (answer?.ok) {
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    document.querySelector("#explained").replaceWith(page.querySelector("#explained"));
  }
  if (answer?.status !== 404) awaitExplanation();
}
const awaitExplanation = () => document.querySelector("#explained [data-pending]") && setTimeout(addExplanation, 2000);
awaitExplanation();

const saveButton = document.querySelector("#save-record");
if (saveButton) {
  saveButton.hidden = false;
  saveButton.addEventListener("click", () => {
    Object.assign(document.createElement("a"), { href: asUrl(embeddedRecord, "application/json"), download: "record.json" }).click();
  });
}

addEventListener("beforeprint", () => document.querySelectorAll("main details").forEach((each) => (each.open = true)));
