"""Makes from a seed a site that innd accepts, with all the oddities that bear on what it feeds."""

import email.utils
import random
from collections.abc import Iterator, Sequence

FIXED_GROUPS = ["control", "control.cancel", "junk", "to"]
GROUPS = ["comp.a", "comp.b", "comp.c++", "misc.test", "local.chat", "local.old", "alt.binaries.x",
          "alt.é", "to.p0", "to.p1", "control.newgroup", "control.rmgroup"]
UNKNOWN = ["comp.unknown", "local.unknown", "to.P2", "to.p3", "to.p4", "comp.a.ctl", "COMP.A"]
PATTERNS = ["*", "*", "comp.*", "local.*", "alt.*", "misc.*", "control*", "control.*", "to.*",
            "*.binaries.*", "[a-c]*.?", "comp.[^a]", "alt.?", "comp.[a", "comp.[]a]", "comp.[a-]",
            r"comp.c\+\+", r"local\.*", r"comp\.unknown", "", "!local.*", "$A", "$B", "$A$B",
            *FIXED_GROUPS, *GROUPS[:6]]
FLAGS = ["Ac", "AC", "ACc", "Ad", "Ae", "Aj", "Aj", "Ap", "AO", "A", "Nm", "Nu", "Nmu", "N", "C",
         "C0", "C6", "G", "G2", "G02", "U", "U2", "<", ">", "<700", ">700", "<500", ">450", "",
         "Oinject.*", "O*/@bad.*", "Oinject.example/", "O/", "O!bad.*", "O*/!inject.*", "Q1/2",
         "Q2-3/3_4", "Q@1/2", "S1000", "Wn"]
# resend may refuse an entry with one of these, since innd does not keep what it would need.
REFUSED_FLAGS = ["H2", "Ao", "<700x", "G4294967297"]
HOPS = ["a", "hop.example", "HOP.example", "p0", "P1", "p2", "", ".POSTED", "x_y"]
WHITE_SPACE = [" ", "  ", "\t", "\r\n ", "\r\n\t", "\f", "\v", "\r", " \r\n "]
HEADERS = {
    "Distribution": ["world", "local", "fr", "Local", "lOCAL", "local,fr", "de fr", "fr,", ""],
    "Followup-To": ["poster", "Poster", "posters", "comp.a", "a,b", "a,b, c", "poster (x)", ""],
    "Injection-Info": ["inject.example; a=b", "bad.example;", "inject.example", "; a=b", "(a)",
                       r"(a (b) \) c) inject.example ; a=b", "(a inject.example", ") x", ""],
    "X-Trace": ["inject.example 1 2", "inject.example", "bad.example 1", "inject.example\t1", ""],
    "Control": ["cancel <none@test.example>", "newgroup comp.unknown", "rmgroup local.chat",
                "NewGroup local.unknown moderated", "checkgroups", "sendsys", "rmgroup\t comp.a,x",
                "newgroup to.p3", "newgroup ,comp.a", "newgroup comp.b.ctl", ""],
    "Approved": ["a@test.example", "a@test.example", ""],
}


class OddSite:
    """The files of a site, the articles that arrive there, and the changes to its groups."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._articles_made = 0
        # The seed itself decides these, so that a few seeds in a row have each of them.
        self.has_changes = seed % 2 == 1
        self.is_slave = seed % 5 == 2
        self.is_native = seed % 4 == 2
        self.barred = "!local.*,!comp.b,!p3" if seed % 7 in (0, 3) else None

        self.settings = {name: str(self._one_in(n)).lower() for name, n in [
            ("wanttrash", 2), ("mergetogroups", 2), ("ignorenewsgroups", 3), ("verifygroups", 8),
            ("dontrejectfiltered", 4)]}
        self.settings.update(
            xrefslave=str(self.is_slave).lower(), wireformat=str(not self.is_native).lower(),
            storage="tradspool" if self.is_native else self._pick(["cnfs", "timehash", "timecaf"]),
            **{name: f"{name}.example" for name in ("pathalias", "pathcluster") if self._one_in(3)})
        self.settings["storeonxref"] = str(self.is_native or self._one_in(2)).lower()
        self.active = dict.fromkeys(FIXED_GROUPS, "n") | {"to": self._pick("yyynjx")}
        self.active |= {name: self._status() for name in GROUPS if not self._one_in(5)}
        self.peers = [f"p{number}" for number in range(16)]
        self.may_be_refused: set[str] = set()
        self.newsfeeds = "".join(f"{line}\n" for line in self._newsfeeds_lines())

    def change_groups(self) -> list[list[str]]:
        """Returns the arguments of a few runs of ctlinnd."""
        commands = []
        for name in self._random.sample(GROUPS + UNKNOWN[:4], 4):
            if name in self.active and self._one_in(2):
                del self.active[name]
                commands.append(["rmgroup", name])
            else:
                verb = "changegroup" if name in self.active else "newgroup"
                self.active[name] = self._status()
                commands.append([verb, name, self.active[name]])
        return commands

    def article(self) -> tuple[str, bytes]:
        """Returns a message-id, and an article in wire form that innd may well reject."""
        self._articles_made += 1
        id = f"<{self._articles_made}Id@Test.example>"
        groups = self._some(GROUPS + GROUPS[:6] + UNKNOWN + FIXED_GROUPS, [1, 1, 1, 2, 2, 3])
        hops = [*self._some(["pathcluster.example", "inn1.test.example"], [0, 0, 0, 1]),
                *self._some(HOPS, [1, 2]), "not-for-mail"]
        separator = self._pick([","] * 9 + [", ", ",,", ",\r\n ", *WHITE_SPACE])
        fields = [("Newsgroups", separator.join(groups)),
                  ("Path", self._pick(["!", "!", "!", "! ", " !", "!\r\n ", ", "]).join(hops))]
        for name, values in HEADERS.items():
            counts = [0, 1, 1] if name == "Approved" else [0] * 6 + [1, 1]
            counts += [] if self.is_native else [2]
            fields += [(name, value) for value in self._some(values, counts)]
        if not self.is_native and self._one_in(10):
            fields.append(("Summary", self._pick(["a\nDistribution: fr", "a\n\nb"])))
        self._random.shuffle(fields)
        head = "".join(self._header(*field) for field in fields)
        if self.is_slave or self._one_in(4):
            places = self._some([*self.active], [1, 2])
            numbers = " ".join(f"{name}:{self._articles_made}" for name in dict.fromkeys(places))
            head += f"Xref: master.example {numbers}\r\n"
        head += (f"From: a@test.example\r\nSubject: A test\r\nMessage-ID: {id}\r\n"
                 f"Date: {email.utils.formatdate(usegmt=True)}\r\n")
        starts = ["", "..a\r\n", "a\r\n..\r\n...\r\n"]
        starts += [] if self.is_native else ["a\r\n.b\r\nc\nd\re\r\n"]
        body = self._pick(starts) + "x" * self._random.randrange(500)
        return id, f"{head}\r\n{body}\r\n.\r\n".encode()

    def _one_in(self, count: int) -> bool:
        return self._random.randrange(count) == 0

    def _pick(self, choices: Sequence[str]) -> str:
        return self._random.choice(choices)

    def _some(self, choices: Sequence[str], counts: Sequence[int]) -> list[str]:
        return self._random.choices(choices, k=self._random.choice(counts))

    def _status(self) -> str:
        return self._pick([*"yyyynmmjx", "=junk", f"={self._pick(GROUPS[:6])}"])

    def _header(self, name: str, value: str) -> str:
        if self._one_in(8):
            value = self._pick(WHITE_SPACE) + value
        if self._one_in(8):
            value += self._pick(WHITE_SPACE)
        if self._one_in(12):
            value = value.replace(" ", self._pick(WHITE_SPACE), 1)
        name = self._pick([name, name, name.lower(), name.upper()])
        return name + self._pick([": ", ": ", ": ", ":\t"]) + value + "\r\n"

    def _patterns(self) -> str:
        items = [self._pick(["", "", "!", "!", "@"]) + pattern
                 for pattern in self._some(PATTERNS, [0, 1, 2, 2, 3, 4])]
        return ",".join(["*", *items] if self._one_in(2) else items)

    def _entry(self, name: str, ending: str) -> str:
        def subfield(choices: Sequence[str]) -> str:
            return "/" + ",".join(self._some(choices, [0, 1, 2, 2])) if self._one_in(5) else ""

        flags = self._some(FLAGS, [0, 0, 1, 1, 2, 3])
        patterns = self._patterns()
        if self._one_in(40):
            flags.append(self._pick(REFUSED_FLAGS))
            self.may_be_refused.add(name.lower())
        if self._one_in(40):
            patterns += self._pick([", !local.*", ",!$UNDEFINED", ",!$CR", ",!$NESTED"])
            self.may_be_refused.add(name.lower())
        exclusions = subfield(["hop.example", "X_Y", "a", ""])
        if "pathcluster" in self.settings and "" in exclusions[1:].split(",") and exclusions[1:]:
            self.may_be_refused.add(name.lower())
        patterns += subfield(["world", "fr", "!local", "!fr", "!", ""])
        text = f"{name}{exclusions}:{patterns}:{','.join([*flags, ending])}"
        for _ in range(self._random.choice([0, 0, 1, 2])):
            at = self._random.randrange(1, len(text))
            if not any(c in text[at - 1:at + 1] for c in " \t\n\\\f"):
                text = text[:at] + self._pick(["\\\n", "\\\n\t ", "\\\n\n \f"]) + text[at:]
        return text

    def _filler(self) -> str:
        plain = [pattern for pattern in PATTERNS if pattern and "$" not in pattern]
        value = self._pick([",", ", "]).join(self._some(plain, [1, 2, 3]))
        definition = f"${self._pick('AB')}={value}"
        return self._pick([definition, "", " \t", "# p0:*:Tm:funnel!", f"# a \\\n{definition}",
                           f"# a \\ \n{definition}", f"# a \\\r\n{definition}",
                           f"# a\r{definition}", f"# a \\\n\n\t{definition}"])

    def _newsfeeds_lines(self) -> Iterator[str]:
        yield from ["$A=local.*,junk", "$B=control,control.*", "$CR=local.*\r", "$NESTED=$A"]
        refused = self._pick(["", "", "/x_y", "/pathalias.example"])
        yield f"ME{refused}:{self._pick(['!*', '', self._patterns()])}{self._pick(['', '/!de'])}::"
        yield from ["funnel!:!*:Tf,Wnm*:", "log!:!*:Tl:", "FUNNEL!:!*:Tf,Wnm*:unused",
                    "other!:!*:Tf,Wnm*:"]
        entries = [(name, "Tm:funnel!") for name in self.peers]
        for number, name in enumerate(self._some(self.peers[:10], [12])):
            ending = self._pick(["Tl:", f"Tf,Wnm:batch{number}", "Tm:log!", "Tm:Funnel!"])
            if self._one_in(12):
                ending = "Tm:other!"
                self.may_be_refused.add(name)
            entries.append((name.upper() if self._one_in(3) else name, ending))
        self._random.shuffle(entries)
        for name, ending in entries:
            yield self._filler()
            yield self._entry(name, ending)
