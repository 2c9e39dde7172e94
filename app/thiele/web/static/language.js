// Messages and numbers in the page's language. The page holds the translations that its scripts need.

const LANGUAGE = document.documentElement.lang;
const TRANSLATIONS = JSON.parse(document.querySelector("script#messages")?.textContent ?? "{}");

export const inDigits = (number, options = { maximumFractionDigits: 2 }) => number.toLocaleString(LANGUAGE, options);

// Gives text if all the values are text. If one is an element or a list, it gives a list of the pieces.
function filled(message, values) {
  const pieces = message.split(/%\((\w+)\)s/).map((piece, at) => (at % 2 ? values[piece] : piece.replaceAll("%%", "%")));
  return pieces.some((piece) => typeof piece === "object") ? pieces : pieces.join("");
}

// Each `%(name)s` in the message stands for one of the `values`.
export const gettext = (message, values = {}) => filled(TRANSLATIONS[message] ?? message, values);

export const _ = gettext;

// As `gettext`, in the form that goes with `number`. That is written where `%(num)s` stands.
export function ngettext(singular, plural, number, values = {}) {
  const forms = TRANSLATIONS[singular] ?? { one: singular, other: plural };
  return filled(forms[new Intl.PluralRules(LANGUAGE).select(number)] ?? forms.other, { num: inDigits(number), ...values });
}
