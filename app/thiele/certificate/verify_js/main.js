// The three ways to run: as a web worker, as a command, and as a module for node.

import { load } from "./json.js";
import { watchProgress } from "./progress.js";
import { Invalid } from "./reading.js";
import { verdict } from "./record.js";
import { asciiJson, quoted } from "./words.js";

// The exit code if nothing is false, but the result is not fully proved.
const PARTLY_PROVED = 3;

/** A worker's last message. Running out of memory or stack is an `error`, and no verdict. */
async function outcomeOf(message) {
  try {
    const { certificate, everyStep } = message;
    const data = certificate instanceof Blob ? await certificate.arrayBuffer() : certificate;
    const isBytes = data instanceof ArrayBuffer || data instanceof Uint8Array;
    if (typeof data !== "string" && !isBytes) {
      return { error: "the certificate must be text, bytes or a file" };
    }
    watchProgress((report) => self.postMessage(report));
    return { valid: true, verdict: verdict(load(data), Boolean(everyStep)) };
  } catch (error) {
    if (error instanceof Invalid) return { valid: false, reason: error.message };
    return { error: `${error}` };
  }
}

function readFile(path) {
  try {
    return require("fs").readFileSync(path);
  } catch (error) {
    throw error.syscall ? new Invalid(error.message) : error;
  }
}

const membersLine = (facts) => `members: ${asciiJson(facts.members)}`;

const ruleAndHashes = (facts) => [
  `rule: ${asciiJson(facts.rule)}`,
  `election sha256: ${facts.election_sha256}`,
  `question sha256: ${facts.question_sha256}`,
];

function amendmentInWords({ change, question, name, new_name: newName, voters, weight }) {
  if (question === undefined) {
    return `voters ${change === "add_voters" ? "added" : "removed"}: ${voters}, of the weight ${weight}`;
  }
  const what = change === "withdraw" ? "withdrew" : `became ${asciiJson(newName)}`;
  return `in question ${question + 1}, ${asciiJson(name)} ${what}`;
}

function questionLines(question) {
  if (question.kind === null) return ["not counted"];
  if (question.kind === "motion") return [`motion: ${question.proves}`];
  const names = question.candidates.filter((each) => each.elected).map((each) => each.name);
  return [
    `elected: ${asciiJson(names)}`,
    membersLine(question),
    `weight of all ballots: ${question.ballots}`,
    `proof: ${question.proves}`,
    ...ruleAndHashes(question),
  ];
}

function recordLines(facts) {
  const lines = [
    `${facts.is_vote ? "vote" : "count of a file"}: ${asciiJson(facts.title)}`,
    `announcement sha256: ${facts.announcement_sha256}`,
    ...facts.amendments.map((each) => `amended at ${each.at}: ${amendmentInWords(each)}`),
  ];
  if (facts.quorum) lines.push(`quorum: ${facts.quorum.share} of the invited weight ${facts.quorum.invited}`);
  for (const question of facts.questions) {
    lines.push(`question: ${asciiJson(question.title)}`, ...questionLines(question).map((line) => `  ${line}`));
  }
  if (facts.receipts === null) return lines;
  return [...lines, `receipts: ${facts.receipts.length}, which add up to the ballots that were counted`];
}

/** Returns the exit code. */
function runCommand(parameters) {
  const paths = parameters.filter((each) => each !== "--every-step");
  if (paths.length !== 1) {
    console.error("usage: node verify.js [--every-step] record.json");
    return 2;
  }
  let facts;
  try {
    facts = verdict(load(readFile(paths[0])), parameters.includes("--every-step"));
  } catch (error) {
    if (!(error instanceof Invalid)) throw error;
    console.log(`invalid: ${quoted(error.message).slice(1, -1)}`);
    return 1;
  }
  // A certificate alone is partly proved only if it is shown to break its own tie order.
  const isWhole = facts.questions ? facts.fully_proved : facts.comes_earlier === null;
  const lines = [
    `${isWhole ? "valid" : "partly proved"}: ${facts.proves}`,
    ...(facts.questions ? recordLines(facts) : [membersLine(facts), ...ruleAndHashes(facts)]),
    "ballots: not compared; check the hashes against those that the organiser published",
  ];
  console.log(lines.join("\n"));
  return isWhole ? 0 : PARTLY_PROVED;
}

if (typeof WorkerGlobalScope !== "undefined") {
  self.onmessage = async (event) => self.postMessage(await outcomeOf(event.data));
} else if (typeof module !== "undefined") {
  module.exports = { verdict, load, Invalid };
  if (require.main === module) process.exitCode = runCommand(process.argv.slice(2));
}
