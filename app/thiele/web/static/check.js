// Checks a certificate in a web worker, and compares what it proves with what a result's page says.
import { addsUp, idOf } from "./receipts.js";

const MOST_NAMED = 200;

function tag(name, className, ...content) {
  const made = Object.assign(document.createElement(name), { className });
  made.append(...content);
  return made;
}

// Resolves to the worker's last message: `{valid, verdict}`, `{valid, reason}` or `{error}`.
function verifyApart(verifierUrl, certificate, everyStep, onProgress) {
  return new Promise((resolve) => {
    const worker = new Worker(verifierUrl);
    const end = (message) => {
      worker.terminate();
      resolve(message);
    };
    worker.onmessage = ({ data }) => ("progress" in data ? onProgress(data) : end(data));
    worker.onerror = () => end({ error: "the verifier could not run" });
    worker.postMessage({ certificate, everyStep });
  });
}

// The first thing that `page` says and the verified certificate does not, or null.
async function mismatch(page, verdict, certificate) {
  const shown = [...page.querySelectorAll(".members bdi")].map(idOf).sort();
  if (JSON.stringify(shown) !== JSON.stringify([...verdict.members].sort())) return "the page lists other winners than the certificate";
  for (const name of ["election", "question"]) {
    const hash = page.querySelector(`#${name}-sha256 code`)?.textContent;
    // Older results have no hash of the question.
    if (hash === undefined && name === "question") continue;
    if (hash !== verdict[`${name}_sha256`]) return `the page gives another SHA-256 of the ${name} than the certificate`;
  }
  if (page.querySelector("#proof")?.dataset.optimal === "true" && !verdict.optimal) return "the page calls the result best, and the certificate does not prove that";
  const receipts = page.querySelector("#receipts");
  try {
    if (!receipts || addsUp(receipts, JSON.parse(await certificate.text()).election)) return null;
  } catch {
    // A list that cannot be read does not add up.
  }
  return "the list of receipts does not add up to the ballots in the certificate";
}

// Equal Shares may raise each voter's share many thousands of times, and then only some are recounted at first.
function offerEveryStep(checkEveryStep) {
  const button = tag("button", "", "Recount every step");
  button.addEventListener("click", checkEveryStep);
  return tag("p", "row", button, tag("span", "quiet", "For a city this can take hours."));
}

function passed(verdict, page, checkEveryStep) {
  const names = verdict.members.slice(0, MOST_NAMED).flatMap((id, at) => [at ? " · " : "", tag("bdi", "", id)]);
  if (verdict.members.length > MOST_NAMED) names.push(` and ${verdict.members.length - MOST_NAMED} more`);
  const facts = [
    ["Winners, by id", ...names],
    ["Rule", verdict.rule],
    ["It proves that", `${verdict.proves}.`],
    ["Ballots' SHA-256", tag("code", "", verdict.election_sha256)],
    ["Question's SHA-256", tag("code", "", verdict.question_sha256)],
  ];
  if (page?.querySelector("#receipts")) facts.splice(3, 0, ["Receipts", "The list adds up to just these ballots."]);
  const skippedSteps = verdict.count?.every_step === false;
  const isOutdated = verdict.count?.corrected?.same_members === false;
  const isPartial = verdict.optimal === false || skippedSteps || isOutdated;
  let headline = "The proof holds.";
  if (verdict.optimal === false) headline = "The proof holds, but only for a bound: a better result may exist.";
  if (skippedSteps) headline = "The last step of the count holds. The earlier ones are not yet recounted.";
  if (isOutdated) headline = "This was counted by an earlier definition of the rule, which had a fault. The corrected rule elects others.";
  return tag(
    "div",
    `checked ${isPartial ? "partly" : "passed"}`,
    tag("p", "headline", headline),
    skippedSteps ? offerEveryStep(checkEveryStep) : "",
    tag("dl", "facts", ...facts.flatMap(([title, ...content]) => [tag("dt", "", title), tag("dd", "", ...content)])),
    tag("p", "quiet", "This checks the count of the ballots in the certificate, and not how they were collected. If the organiser published the hashes, compare them."),
  );
}

function failed(headline, reason) {
  return tag("div", "checked failed", tag("p", "headline", headline), tag("p", "", `${reason[0].toUpperCase()}${reason.slice(1)}.`));
}

// `load` gives `{certificate, page}`: a Blob, and the document whose claims it must back, if any.
export async function check(load, target, verifierUrl = "/verify.js", everyStep = false) {
  const [bar, stage] = [tag("progress", ""), tag("span", "quiet")];
  bar.ariaLabel = "Progress of the check";
  // Only the outcome is read aloud.
  stage.ariaHidden = "true";
  const working = tag("p", "row", "Checking…", bar, stage);
  target.replaceChildren(working);
  let outcome;
  try {
    const { certificate, page } = await load();
    const answer = await verifyApart(verifierUrl, certificate, everyStep, (now) => ([bar.value, stage.textContent] = [now.progress, now.stage]));
    if (answer.error) throw new Error(answer.error);
    const fault = answer.valid ? page && (await mismatch(page, answer.verdict, certificate)) : answer.reason;
    const checkEveryStep = () => check(load, target, verifierUrl, true);
    outcome = answer.valid && !fault ? passed(answer.verdict, page, checkEveryStep) : failed("The check fails. Do not trust this result.", fault);
  } catch (error) {
    outcome = failed("The check could not be finished, so it says nothing either way.", error.message || "it is not known why");
  }
  // Another file may have been dropped meanwhile.
  if (working.isConnected) target.replaceChildren(outcome);
}

// Without zeros and a byte order mark, the ASCII of a file in UTF-16 or UTF-32 can be searched too.
const textOf = async (file) => (await file.text()).replace(/^[\0\ufffd]+|\0/g, "");

// Also one that is damaged: it must be refused here, and not uploaded as ballots.
export async function holdsCertificate(file) {
  const start = await textOf(file.slice(0, 1024));
  return /^\s*[{<]/.test(start) && /"election_sha256"\s*:/.test(await textOf(file));
}

export const embeddedCertificate = (page) => new Blob([page.querySelector("script#certificate").textContent], { type: "application/json" });

export function checkFile(file, target) {
  return check(async () => {
    if (!/^\s*</.test(await textOf(file.slice(0, 1024)))) return { certificate: file, page: null };
    // Parsing runs none of the file's scripts. Its styles would only be refused, with a complaint.
    const html = (await textOf(file)).replace(/<style>[^<]*<\/style>|<meta http-equiv[^>]*>/g, "");
    const page = new DOMParser().parseFromString(html, "text/html");
    if (!page.querySelector("script#certificate")) throw new Error("this page holds no certificate");
    return { certificate: embeddedCertificate(page), page };
  }, target);
}
