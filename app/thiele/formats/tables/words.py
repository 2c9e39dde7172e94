"""The words that the table reader knows. A table's content decides its layout, and words break ties.

Cells are matched in lower case. Titles are matched as `title_words` gives them, so `voterID` and `Voter_id`
are both `voter id`.
"""

import re
from typing import Literal

from thiele.election.kinds import Kind

Mark = Literal["yes", "no", "maybe"]


def any_of(*parts: str) -> re.Pattern[str]:
    return re.compile("|".join(parts))


# Cells

_MARK_WORDS: dict[Mark, str] = {
    "yes": "1|1.0|1,0|1.00|1,00|x|y|yes|true|ok|approve|approved|checked|selected|✔|✓|✅|☑|☒|👍"
    "|ja|j|oui|si|sí|sì|sim|s|tak|да|wahr|vrai|for|aye|yea|agree",
    "no": "0|0.0|0,0|0.00|0,00|n|no|false|disapprove|unchecked|not selected|conflict|❌|✘|✖|☐|👎"
    "|nein|non|nee|nej|não|nie|нет|falsch|faux|against|nay|disagree",
    "maybe": "maybe|if need be|ifneedbe|if needed|(ok)|(yes)|?|❔|❓|under reserve|vielleicht"
    "|wenn notwendig|si nécessaire",
}
MARKS = {word: mark for mark, words in _MARK_WORDS.items() for word in words.split("|")}
TICKS = frozenset("✔✓✅☑")
_NO_ANSWER_WORDS = (
    "|-|--|---|–|—|no opinion|no answer|n/a|n.a.|#n/a|na|nan|null|unranked|abstain|unknown"
    "|undervote|under vote|under-vote|$undervote|undervoted|skipped|skip|blank|(blank)|<blank>"
    "|no vote|no selection|no choice|not ranked|no preference|abstained|abstention|none|(none)"
    "|spoilt|spoiled|invalid|exhausted|enthaltung|ungültig"
)
NO_ANSWER = frozenset(_NO_ANSWER_WORDS.split("|"))
OVERVOTE = frozenset(("overvote", "over vote", "over-vote", "$overvote", "overvoted"))
NO_CHOICE = frozenset(("xxx", "[]"))
"""Cells that mean "no answer" in a column of names. In a column of marks they may be marks."""
NO_ROUTE = any_of(
    r"[+-]?inf(inity)?|∞|-1(\.0+)?|-9{2,}|x|no (route|path)|unreachable|not (found|reachable)"
)
NOBODY = any_of(
    r"(none of (the above|these|them)|nota|nobody|no one|other|others)\W*",
    r"uwi|\$write_in|(undeclared |unresolved )?write[ -]?ins?\b.*",
)
"""Options that may not be meant to win."""
OTHER = any_of(r"(other|others|sonstiges|autre|otro)( .*)?")
PLACES = (
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
)
MOMENT = any_of(r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4}(\b|T\d).*", r"\w{3,9} \d{1,2}, \d{4}\b.*")
EMAIL = any_of(r"[^\s@]++@\S+")
VOTER_POINTS = frozenset(("voter", "client", "customer", "demand", "both"))
SITE_POINTS = frozenset(("candidate", "site", "facility", "depot", "store", "both"))

# The labels of rows

TOTAL = any_of(
    r"(grand |sub)?totals?( votes| approvals| count)?|sum|count|average|mean|summe|gesamt|somme",
    r"suma|razem|totaal|totale",
)
"""The sure labels of a total. Do not change them: Thiele's own export escapes exactly these names."""
LIKE_A_TOTAL = any_of(
    TOTAL.pattern,
    r"(grand |sub ?|running |column |row )?(totals?|sums?)( \w+){0,2}|\w+( \w+)? (sub)?totals?",
    r"tally|avg|(average|mean) \w+|zwischensumme|insgesamt|mittelwert|durchschnitt|moyenne",
    r"promedio|soma|summa|итого|всего|合計|合计",
)
RESULT = any_of(
    r"rank|place|result|winner|elected|percent|percentage|share|points|votes|score|%",
    r"min|max|minimum|maximum|median|st ?d ?ev|std",
)
"""Labels that mark a total only beside other evidence, since Max is also a name."""
ABOUT_A_SITE = any_of(
    r"((fixed|opening|setup|set up|build|building|annual) )?costs?|rent|capacity|supply|demand"
)
SAYS_SITE_FACT = any_of(r"\b(capacity|costs?)($| (in|per|of)\b)|^capacity \w+$")
SAYS_DEMAND = any_of(r"\b(demands?|population|pop\d*|households|residents|inhabitants|weight)\b")
"""This and `SAYS_SITE_FACT` are searched for within a label, as in `Annual demand`."""
NOTE = any_of(r"(comments?|notes?|remarks?|source|legend|key|signed|signature|(\w+ )by)\b.*")
SECOND_HEADER_LABELS = ("", "to", "bis", "end", "time")
CALENDAR = any_of(
    r".*\d.*|(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*"
)

# The titles of columns

_ID = r"s?( (id|ids|name|number|no|code))?"
VOTER = any_of(
    r"(voter|bidder|reviewer|student|respondent|participant|user|member|person|client|customer"
    rf"|origin|from|source|tract|zone|demand (point|node)|ballot|judge|juror|elector){_ID}"
)
ONE_PERSON = any_of(VOTER.pattern, r"(your )?e ?mail( address)?|user ?name|address|wallet")
"""The titles of a column in which two equal cells mean the same voter."""
NAME = any_of(r"((your|full) ?)?name|nom|nome|nombre|naam|namn")
PART_OF_A_NAME = any_of(
    NAME.pattern,
    r"(first|last|middle|given|family|display|member s|voter s) ?names?|names|surname|forename",
    r"(voter|member|person|owner|delegate)s?( name)?|label|(vor|nach|familien)name|mitglied",
    r"pr[eé]nom|apellidos?|imi[eę]( i nazwisko)?|nazwisko",
)
CONTACT = any_of(r"contact( details)?|kontakt|contacto|address|adresse|adres|direcci[oó]n")
EMAIL_TITLE = any_of(
    r"(\w+ )?e? ?mails?( ?(address(es)?|adresse))?( \d)?|courriel|correo( electr[oó]nico)?"
)
VOTING_WEIGHT = any_of(
    r"(voter |vote |voting )?(weights?|power)|(number of )?(votes|shares?)|stake",
    r"(stimm)?gewicht|stimmen|anteile?|poids|voix|parts|peso|votos|waga|g[lł]osy|udzia[lł]y?",
)
"""This, `PART_OF_A_NAME`, `CONTACT` and `EMAIL_TITLE` match the titles in a list of voters."""
CANDIDATE = any_of(
    r"(candidate|alternative|option|submission|paper|project|item|nominee|school"
    rf"|facility|site|store|depot|warehouse|destination|dest|to|target){_ID}"
)
CHOSEN = any_of(CANDIDATE.pattern, rf"(choice|selection|comment|statement|proposal|movie){_ID}")
"""Looser titles for the candidates' column of a table in long form, where the voters repeat."""
CANDIDATES_BELOW = any_of(
    r"(candidate|nominee|alternative|option|project|proposal|depot|site|facility|facilities"
    rf"|warehouse|kandidat|kandidaten|candidat|candidato|kandydat){_ID}"
)
"""A title of the first column which says that the table's rows are the candidates."""
VALUES: dict[Kind | None, re.Pattern[str]] = {
    "cost": any_of(
        r"(travel |total |drive |driving )?(cost|distance|dist|time|duration|minutes"
        r"|seconds|km|miles|meters|metres)( \w+)?"
    ),
    "ranking": any_of(r"(vote |choice |preference )?(rank|ranking|place|position)( number)?"),
    "utility": any_of(r"score|rating|utility|points|stars"),
    None: any_of(r"value|bid|vote|approves?|approved|approval|answer|preference"),
}
"""The titles of a column of values, by the kind that they imply. Those under None imply no kind."""
WEIGHT = any_of(
    r"(voter |vote |voting )?(weights?|power)|demand|population|pop|stake|shares|count|voters",
    r"households|residents|inhabitants|people|pupils|einwohner|gewicht|poids|peso",
)
COUNT = any_of(
    r"((number|no|num|n|#) (of )?)?(votes|ballots|voters|responses|papers)|(vote|ballot) count",
    r"n|number|frequency|freq|times|multiplicity|tally|qty|quantity|anzahl|stimmen|voix|votos",
)
NAMES_THE_ROW = any_of(
    r"(\w+ )?(id|uuid|guid|timestamp|token)|#|no|nr|index|row|unnamed 0|label|geoid|fid|objectid",
    r"((your|full|first|last|user) ?)?name|(your )?e ?mail( address)?|ip( address)?",
    r"zeitstempel|horodateur|marca temporal|cast vote record|cvr( ?number)?|serial( \w+)?",
    r"((start|completion|submit|submission|vote|last modified|end) )?(time|date)",
    r"(submitted|created|updated)( at| on)?",
)
PRICE = any_of(
    r"((total|estimated|project|opening|fixed) )?(costs?|price|amount|kosten|koszt|coût|costo|coste)"
    r"( (in )?\w{2,5})?"
)
OPENING_COST = any_of(
    r"((fixed|opening|setup|set up|build|building|annual|site) costs?|rent)( (in )?\w{2,5})?"
)
CAPACITY = any_of(r"((site|max|maximum) )?(capacity|kapazität|capacité|capacidad)( \w+)?|supply")
EXISTING = any_of(r"(is |already )?(existing|exists|required|predefined)( site)?|already open")
UNITS = {
    "km": any_of(r"km|kilomet(er|re)s?"),
    "m": any_of(r"m|met(er|re)s?"),
    "miles": any_of(r"mi|miles?"),
    "hours": any_of(r"h|hrs?|hours?"),
    "minutes": any_of(r"mins?|minutes?"),
    "seconds": any_of(r"s|secs?|seconds?"),
}
PROJECT_NAME = any_of(NAME.pattern, r"(project )?(name|title)")
BUDGET = any_of(r"((total|available) )?budget")
COMMENT = any_of(r"(any )?(other )?(comments?|notes?|remarks?|feedback|reason)")
ABOUT_THE_VOTER = any_of(
    r"(your )?(age|sex|gender|zip|zip code|postcode|year|phone)",
    r"(precinct|ward|district|county|batch|box|tabulator|polling \w+|ballot (style|type))"
    r"( (id|name|num|number|no|code|portion))?",
    r"(overvote|undervote|duplicate)s? \w+|(has|is|num) \w+( \w+)*|last page|seed|duration in \w+",
)
YES_OR_NO = any_of(r"(has |have |is )?(\w+ )?(voted|paid|present|finished|valid|eligible|member)")
"""Questions about the voter, whose answers look like marks."""
CHOICE = any_of(
    r"(.* )?(choice|preference|pref|pick|rank|ranking|vote|candidate|seat|wahl|choix) ?#? ?\d+( .*)?",
    rf"(.* )?(\d+ ?(st|nd|rd|th)|{'|'.join(PLACES)})( .*)?",
    r"(.* )?\d+ (choice|preference|wahl|wunsch)",
)
SURELY_CHOICE = any_of(
    rf"(.* )?(\d+(st|nd|rd|th)|{'|'.join(PLACES)}) (choice|preference|pref|pick|rank)( .*)?",
    r"(.* )?(preference|pref|rank) ?#? ?\d+( .*)?",
)
"""The titles under which numbers name candidates.

Under "Choice 1", which only `MAYBE_CHOICE` matches, they may also be the ranks of an option so named.
"""
MAYBE_CHOICE = any_of(r"(.* )?(choice|pick|vote|seat) ?#? ?\d+( .*)?")
LATITUDE, LONGITUDE = ("lat", "latitude"), ("lon", "lng", "long", "longitude")
X, Y, Z = ("x", "easting", "x coord", "point x"), ("y", "northing", "y coord", "point y"), ("z",)
