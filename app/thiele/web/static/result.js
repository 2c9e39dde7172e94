// A result's page, on the service or as a saved file. In a file, its scripts are joined into one.
import { Check, bytesOf } from "./check.js";

const checkTarget = document.querySelector("#check");
const embeddedRecord = document.querySelector("script#record");

async function loadRecord() {
  if (embeddedRecord) return bytesOf(embeddedRecord.textContent);
  const answer = await fetch(checkTarget.dataset.record);
  if (!answer.ok) throw new Error("the record could not be fetched");
  return answer.arrayBuffer();
}

const asUrl = (script, type) => URL.createObjectURL(new Blob([script.textContent], { type }));
const verifierUrl = embeddedRecord ? asUrl(document.querySelector("script#verifier"), "text/javascript") : undefined;
const pageCheck = new Check(loadRecord, checkTarget, { verifierUrl, isFolded: true });
// While the explanation is still to come, the page loads again, which would throw a check away.
const willReload = Boolean(document.querySelector("[data-reload]"));
if ("unasked" in checkTarget.dataset && !willReload) pageCheck.run({ isUnasked: true });
else pageCheck.offer();
if (willReload) setTimeout(() => checkTarget.querySelector(".checking, .checked") || location.reload(), 2000);

const saveButton = document.querySelector("#save-record");
if (saveButton) {
  saveButton.hidden = false;
  saveButton.addEventListener("click", () => {
    Object.assign(document.createElement("a"), { href: asUrl(embeddedRecord, "application/json"), download: "record.json" }).click();
  });
}

addEventListener("beforeprint", () => document.querySelectorAll("main details").forEach((each) => (each.open = true)));
