// Telling a page how far the check has come. Nothing here bears on the verdict.

// Reports come often enough for a bar to move, and seldom enough to cost nothing.
const MILLISECONDS_BETWEEN_REPORTS = 250;

const meter = { listener: null, stage: "", from: 0, to: 0, shown: 0, shownAt: 0 };

/** `listener` gets {progress, stage}. */
export function watchProgress(listener) {
  Object.assign(meter, { listener, shown: 0, shownAt: 0 });
}

/** The work that follows fills the bar from `from` to `to`. */
export function beginStage(stage, from, to) {
  Object.assign(meter, { stage, from, to });
  advance(0, 1);
}

export function advance(done, total) {
  if (meter.listener === null || Date.now() - meter.shownAt < MILLISECONDS_BETWEEN_REPORTS) return;
  const share = Math.min(done / Math.max(total, 1), 1);
  meter.shown = Math.max(meter.shown, meter.from + (meter.to - meter.from) * share);
  meter.shownAt = Date.now();
  meter.listener({ progress: meter.shown, stage: meter.stage });
}

/** Runs `work` as one of `total` equal parts of the current stretch of the bar. */
export function asPart(index, total, work) {
  const { from, to } = meter;
  const width = (to - from) / total;
  beginStage(meter.stage, from + width * index, from + width * (index + 1));
  const result = work();
  Object.assign(meter, { from, to });
  return result;
}
