"""Any text, written so that pdflatex takes it without further packages."""

import re
import unicodedata

# XeLaTeX and LuaLaTeX take every character. pdflatex takes those that its preamble defines.
FALLBACK = (
    r"\providecommand{\charorcode}[2]{\ifdefined\Umathchar#1\else"
    r"\ifcsname u8:\detokenize{#1}\endcsname#1\else[U+#2]\fi\fi}"
)
ESCAPES = (
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {mark: "{" + mark + "}" for mark in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
GREEK = """αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa
λlambda μmu µmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega
ΓGamma ΔDelta ∆Delta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"""
SIGNS = """≤leq ⩽leq ≥geq ⩾geq ≠neq ≈approx ∼sim ≃simeq ≡equiv ≪ll ≫gg ∝propto ±pm ∓mp ×times ÷div
·cdot ⋅cdot ∗ast ∞infty √surd ∂partial ∇nabla ∑Sigma ∈in ∉notin ∩cap ∪cup ⊂subset ⊆subseteq
∅emptyset ∧wedge ∨vee ¬neg →rightarrow ←leftarrow ↔leftrightarrow ↑uparrow ↓downarrow
⇒Rightarrow ℓell"""
MATHS = (
    {word[0]: "\\" + word[1:] for word in f"{GREEK} {SIGNS}".split()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", (rf"\mathrm{{{each}}}" for each in "ABEZHIKMNOPTX"), strict=True))
    | {"ο": "o", "−": "-", "°": r"^\circ", "′": "'", "″": "''"}
)
RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿ", "0123456789+-=()n", strict=True))
LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎", "0123456789+-=()", strict=True))
SCRIPTS = {char: f"^{{{plain}}}" for char, plain in RAISED.items()} | {
    char: f"_{{{plain}}}" for char, plain in LOWERED.items()
}
ONLY_IN_T1 = "ÐÞðþĐđŊŋĦħĄąĘęĮįŲųǪǫ˛«»‹›‚„"  # defined, but an error in LaTeX's default encoding
AS_THEY_ARE = re.compile(f"(?![{ONLY_IN_T1}ĸĿŀŉŦŧ])[ -~À-ž–—‘’“”]")
LIGATURE = re.compile("(?<=-)(?=-)|(?<=[!?])(?=`)")
SPELLINGS = str.maketrans(
    ESCAPES | {"\n": " "} | {char: f"${command}$" for char, command in (MATHS | SCRIPTS).items()}
)


def escaped(text: str) -> str:
    r"""If the result has \charorcode in it, `FALLBACK` must come before it."""
    return LIGATURE.sub("{}", "".join(map(_spelling, unicodedata.normalize("NFC", text))))


def _spelling(char: str) -> str:
    if ord(char) in SPELLINGS or AS_THEY_ARE.match(char):
        return char.translate(SPELLINGS)
    if char.isspace():
        return " "
    code = f"{ord(char):04X}"
    if not char.isprintable() or char == "\N{REPLACEMENT CHARACTER}":
        return f"{{[}}U+{code}{{]}}"
    either = rf"\charorcode{{{char}}}{{{code}}}"
    return rf"{{\fontencoding{{T1}}\selectfont{either}}}" if char in ONLY_IN_T1 else either
