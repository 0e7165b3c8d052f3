"""Seeded damage to model files. Each must give a model, or a refusal that names a file."""

import random
import re
import warnings

from written_models import NAMES, WRITERS, random_model

import benders

_MARKS = "+ - <= >= = : :: [ ] ^ * $ \\ -> 0 -1 1e999 1e30 -1e30 nan 1,5 1D2 . '"
_WORDS = "SC BL INDEP PERIODS OBJNAME OBJSENSE 'INTORG'"
_JUNK = [*NAMES, *_MARKS.split(), *_WORDS.split(), "\n ", *"\n\t\0\f\N{NO-BREAK SPACE}"]
SET = {
    "m.smps": "m.cor\nm.tim\nm.sto\n",
    "m.cor": "NAME m\nROWS\n N c\n L b\n G d\nCOLUMNS\n x c 1 b 1\n x d 1\n y c 3 d 1\n"
    "RHS\n RHS b 2 d 4\nRANGES\n R d 50\nBOUNDS\n UP B y 100\nENDATA\n",
    "m.tim": "TIME m\nPERIODS\n x b T1\n y d T2\nENDATA\n",
    "m.sto": "STOCH m\nINDEP DISCRETE\n RHS d 4 T2 0.5\n RHS d 8 T2 0.5\n UP B y 90 T2 1\n"
    "BLOCKS DISCRETE MULTIPLY\n BL k T2 0.5\n y c 2\n R d 2\n BL k T2 0.5\n y c 3\n"
    "SCENARIOS\n SC a ROOT 0.5 T2\n x d 2\n SC e a 0.5 T2\n y d 2\nENDATA\n",
}


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = rng.choice((text.splitlines(keepends=True), re.split(r"(\s+)", text), list(text))) or [""]
        at, other, junk = rng.randrange(len(parts)), rng.choice(parts), rng.choice(_JUNK)
        parts[at] = rng.choice(("", other, junk, parts[at] + other, junk + parts[at], f"{parts[at]} {junk}"))
        text = "".join(parts)
    return text


def outcomes(seed, folder, writers, count=20):
    """`model` or `refused` for each of some mutations of one file. Any other end is raised."""
    rng = random.Random(seed)
    if seed % 3:
        path = given = folder / rng.choice(("m.lp", "m.mps"))
        WRITERS[rng.choice(writers)](random_model(seed), path)
    else:
        for name, text in SET.items():
            (folder / name).write_text(text)
        path, given = folder / rng.choice(list(SET)), folder / "m.smps"
    text = path.read_text(encoding="utf-8")
    if seed % 2:
        text = re.sub(r"\A(\\.*\n)+", "", text)  # Without its banner, an LP file is read as a person's.
    for _ in range(count):
        path.write_text(mutated(text, rng), encoding="utf-8")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                benders.decompose(given)
            yield "model"
        except benders.UsageError as error:
            assert str(folder) in str(error), (seed, error)
            yield "refused"
