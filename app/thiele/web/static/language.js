// Messages and numbers in the page's language. The page holds the translations that its scripts need.

const LANGUAGE = document.documentElement.lang;
const TRANSLATIONS = JSON.parse(document.querySelector("script#messages")?.textContent ?? "{}");

export const inDigits = (number, options = { maximumFractionDigits: 2 }) => number.toLocaleString(LANGUAGE, options);

// Fills in a message's placeholders. Returns text, or a list of pieces if a value is an element or a list.
function filled(message, values) {
  const pieces = message.split(/%\((\w+)\)s/).map((piece, at) => (at % 2 ? values[piece] : piece.replaceAll("%%", "%")));
  return pieces.some((piece) => typeof piece === "object") ? pieces : pieces.join("");
}

// Each `%(name)s` in the message stands for one of the `values`.
export const gettext = (message, values = {}) => filled(TRANSLATIONS[message] ?? message, values);

export const _ = gettext;

// Like `gettext`, in the plural form that goes with `number`. The number is written where `%(num)s` stands.
export function ngettext(singular, plural, number, values = {}) {
  const forms = TRANSLATIONS[singular] ?? { one: singular, other: plural };
  return filled(forms[new Intl.PluralRules(LANGUAGE).select(number)] ?? forms.other, { num: inDigits(number), ...values });
}
