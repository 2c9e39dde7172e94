// What was typed into a draft and is not saved yet. The service stores only a draft that makes sense,
// so the browser keeps the rest. A browser may refuse to, and the form then works without.
const keyOf = (id) => `thiele draft ${id || "new"}`;

export function unsaved(id) {
  try {
    return JSON.parse(localStorage.getItem(keyOf(id)));
  } catch {
    return null;
  }
}

// Returns whether that worked. With null, it forgets.
export function keepUnsaved(id, typed) {
  try {
    localStorage.removeItem(keyOf(id));
    if (typed) localStorage.setItem(keyOf(id), JSON.stringify(typed));
    return true;
  } catch {
    return false;
  }
}
