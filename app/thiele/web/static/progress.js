// Follows a run until it ends, and draws its gap.
import { call, element } from "./common.js";

function drawGap(history) {
  const high = Math.max(...history.map((step) => step.cost));
  const low = Math.min(...history.map((step) => step.lower_bound));
  const [first, last] = [history[0].seconds, history.at(-1).seconds];
  const line = (name) =>
    history.map((step) => `${(600 * (step.seconds - first)) / (last - first || 1)},${10 + (140 * (high - step[name])) / (high - low || 1)}`);
  element("#gap-chart .cost").setAttribute("points", line("cost").join(" "));
  element("#gap-chart .bound").setAttribute("points", line("lower_bound").join(" "));
  element("#gap-chart .gap").setAttribute("points", [...line("cost"), ...line("lower_bound").reverse()].join(" "));
}

async function follow(id) {
  const figure = (value, digits) => value.toLocaleString("en", { maximumSignificantDigits: digits });
  let history = [];
  for (;;) {
    let run;
    try {
      run = await (await call("GET", `/v1/committees/${id}?wait=0.4`)).json();
    } catch (error) {
      if (error.status === 404) return location.reload();
      element("#stage").textContent = "Waiting for the service";
      await new Promise((resume) => setTimeout(resume, 2000));
      continue;
    }
    if (!["queued", "running"].includes(run.status)) return location.reload();
    const now = run.progress;
    const stage = run.status === "queued" ? "Waiting for a free solver" : now?.compiling ? "Compiling the solver" : "Searching";
    if (element("#stage").textContent !== stage) element("#stage").textContent = stage;
    element("#compiling").hidden = !now?.compiling;
    if (!now?.cost) continue;
    // A run that was handed to another worker starts over.
    history = [...history.filter((step) => step.seconds < now.seconds), now];
    drawGap(history);
    element("#cost").textContent = figure(now.cost, 8);
    element("#bound").textContent = figure(now.lower_bound, 8);
    element("#gap").textContent = now.ratio ? `${figure(100 * (now.ratio - 1), 3)}%` : "–";
    element("#seconds").textContent = `${Math.round(now.seconds)} s`;
  }
}

if (element("#progress")) follow(element("#progress").dataset.run);
