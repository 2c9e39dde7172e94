// Checks a record or a certificate in a web worker, and shows the verdict. No HTML from the checked file is
// ever shown.
import { drawFailure, drawVerdict } from "./drawing.js";
import { tag } from "./elements.js";
import { _ } from "./language.js";

// A check that the reader did not ask for stops after this many seconds, to spare a phone's battery.
const SECONDS_UNASKED = 20;

// Resolves to the worker's last message: `{valid, verdict}`, `{valid, reason}` or `{error}`. Resolves
// to null if that has not come within `seconds`.
function verifyApart(verifierUrl, message, seconds, onProgress) {
  return new Promise((resolve) => {
    const worker = new Worker(verifierUrl);
    const end = (answer) => {
      worker.terminate();
      resolve(answer);
    };
    if (seconds < Infinity) setTimeout(end, 1000 * seconds, null);
    worker.onmessage = ({ data }) => ("progress" in data ? onProgress(data) : end(data));
    worker.onerror = () => end({ error: "the verifier could not run" });
    worker.postMessage(message);
  });
}

export class Check {
  // `load` gives the document as an ArrayBuffer, since WebKit lets no worker in a saved file read a Blob.
  constructor(load, target, { verifierUrl = "/verify.js", isFolded = false } = {}) {
    Object.assign(this, { load, verifierUrl, isFolded, box: tag("div", "") });
    // Each check draws into a box of its own. A later check removes that box from the target, so a slow
    // earlier check cannot overwrite the later verdict.
    target.replaceChildren(this.box);
  }

  offer() {
    this.box.replaceChildren(this.button(_("Check this result"), _("Your browser goes through the count by itself."), false));
  }

  button(label, hint, everyStep) {
    const button = tag("button", everyStep ? "" : "primary", label);
    const row = tag("p", "row no-print", button, tag("span", "quiet", hint));
    button.addEventListener("click", () => {
      row.remove();
      this.run({ everyStep });
    });
    return row;
  }

  async run({ everyStep = false, isUnasked = false } = {}) {
    const bar = Object.assign(tag("progress", ""), { ariaLabel: _("Progress of the check") });
    const working = tag("p", "row checking no-print", everyStep ? _("Recounting the earlier steps…") : _("Checking on your device…"), bar);
    this.box.append(working);
    let answer;
    try {
      this.content ??= await this.load();
      const seconds = isUnasked ? SECONDS_UNASKED : Infinity;
      answer = await verifyApart(this.verifierUrl, { certificate: this.content, everyStep }, seconds, (now) => (bar.value = now.progress));
    } catch (error) {
      answer = { error: error.message || "it is not known why" };
    }
    working.remove();
    if (answer !== null) return this.show(answer, everyStep);
    if (!everyStep) return this.offer();
    this.box.append(this.button(_("Recount every step"), _("For a city this can take hours."), true));
  }

  show({ error, valid, reason, verdict }, everyStep) {
    if (error) {
      const failure = drawFailure(_("The check could not be finished, so it says nothing either way."), error);
      return this.box.replaceChildren(failure, this.button(_("Try again"), "", everyStep));
    }
    if (!valid) return this.box.replaceChildren(drawFailure(_("The check fails. Do not trust this result."), reason));
    this.box.replaceChildren(drawVerdict(verdict, this.isFolded));
    // Equal Shares may raise each voter's share many thousands of times. The first check then recounts only
    // some of those steps, and a second check tries them all.
    const hasSkippedSteps = (verdict.questions ?? [verdict]).some(({ count }) => count?.every_step === false);
    if (hasSkippedSteps) return this.run({ everyStep: true, isUnasked: true });
  }
}

export const bytesOf = (text) => new TextEncoder().encode(text).buffer;

// A file's text without zero bytes or a byte order mark, so that ASCII can be found in UTF-16 and UTF-32 too.
const textOf = async (file) => (await file.text()).replace(/^[\0\ufffd]+|\0/g, "");

// Whether the file holds a certificate, even a damaged one. Such a file must be checked here, and never
// uploaded as ballots.
export async function holdsCertificate(file) {
  const start = await textOf(file.slice(0, 1024));
  return /^\s*[{<]/.test(start) && /"election_sha256"\s*:/.test(await textOf(file));
}

// The bytes to check: the file itself, or the record inside a saved page. A page that an earlier release
// saved holds a certificate in place of a record.
async function contentOf(file) {
  if (!/^\s*</.test(await textOf(file.slice(0, 1024)))) return file.arrayBuffer();
  const html = await textOf(file);
  const opening = /<script\b[^>]*\sid="(record|certificate)"[^>]*>/.exec(html);
  if (!opening) throw new Error("this page holds no record");
  const start = opening.index + opening[0].length;
  return bytesOf(html.slice(start, html.indexOf("</script", start)));
}

export const checkFile = (file, target) => new Check(() => contentOf(file), target).run();
