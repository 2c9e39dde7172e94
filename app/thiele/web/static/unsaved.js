// What was typed into a draft and is not saved yet. The service stores only a valid draft, so the browser
// keeps unfinished typing in localStorage. If the browser refuses, the form still works.
const keyOf = (id) => `thiele draft ${id || "new"}`;

export function unsaved(id) {
  try {
    return JSON.parse(localStorage.getItem(keyOf(id)));
  } catch {
    return null;
  }
}

// Stores `typed`, or forgets the typing if `typed` is null. Returns whether that worked.
export function keepUnsaved(id, typed) {
  try {
    localStorage.removeItem(keyOf(id));
    if (typed) localStorage.setItem(keyOf(id), JSON.stringify(typed));
    return true;
  } catch {
    return false;
  }
}
