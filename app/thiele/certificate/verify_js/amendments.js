// Amendments: what the organiser changed while the vote was open.
//
// No hash that voters saw covers the amendments. So the verdict lists them all, and voters can compare
// that list with the list on their own ballot.

import { Fraction, ZERO } from "./numbers.js";
import { has, isObject, need, positive, rational, record, text } from "./reading.js";

const MOMENT = /^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}\+00:00$/;

function candidateOf(question, id) {
  const found = question.candidates.find((each) => each.id === id);
  need(found !== undefined, "an amendment's candidate is unknown");
  return found;
}

function withdrawn(question, id) {
  const { include, exclude } = question.terms;
  need(!exclude.includes(id), "a candidate withdraws who does not stand");
  const terms = { ...question.terms, include: include.filter((each) => each !== id), exclude: [...exclude, id] };
  return [{ ...question, terms }, { change: "withdraw", name: candidateOf(question, id).name }];
}

function renamed(question, given) {
  const { id, name } = record(given, "a new name", ["id", "name"]);
  const facts = { change: "rename", name: candidateOf(question, id).name, new_name: text(name) };
  const candidates = question.candidates.map((each) => (each.id === id ? { announced_as: each.name, ...each, name } : each));
  return [{ ...question, candidates }, facts];
}

const CHANGES_OF_A_QUESTION = new Map([["withdraw", withdrawn], ["rename", renamed]]);

/** The change in the invited weight, and the amendment's entry in the verdict. */
function changedVoters(change, given) {
  const areAdded = change === "add_voters";
  const { count = 1 } = record(given, "an amendment's voters", areAdded ? ["count", "weight"] : ["weight"]);
  need(typeof count !== "string", "a number was expected");
  const weight = rational(given.weight);
  need(weight.top > 0n, "an amendment's voters have no weight");
  const growth = areAdded ? weight : new Fraction(-weight.top, weight.bottom);
  return [growth, { change, voters: `${positive(count)}`, weight: `${weight}` }];
}

/** The questions as amended, the change in the invited weight, and the amendments for the verdict. */
export function applyAmendments(announced, amendments) {
  const questions = [...announced];
  let addedWeight = ZERO;
  const listed = amendments.map((amendment) => {
    const changes = ["withdraw", "rename", "add_voters", "remove_voter"];
    const change = changes.find((key) => isObject(amendment) && has(amendment, key));
    need(change !== undefined, "an amendment is unknown");
    const changeQuestion = CHANGES_OF_A_QUESTION.get(change);
    const { at, question: number } = record(amendment, "an amendment", ["at", change, ...(changeQuestion ? ["question"] : [])]);
    need(MOMENT.test(text(at)), "an amendment's time is malformed");
    if (!changeQuestion) {
      const [growth, facts] = changedVoters(change, amendment[change]);
      addedWeight = addedWeight.plus(growth);
      return { at, ...facts };
    }
    const isKnown = Number.isSafeInteger(number) && number >= 0 && number < questions.length;
    need(isKnown && !has(questions[number], "motion"), "an amendment has no candidates");
    const [question, facts] = changeQuestion(questions[number], amendment[change]);
    questions[number] = question;
    return { at, ...facts, question: number };
  });
  return { questions, addedWeight, listed };
}
