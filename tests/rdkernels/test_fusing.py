import random

import pytest

from rdkernels.fusing import fused


def evaluated(statements):
    names = {"a": 3, "b": -5, "c": 7, "fma": lambda a, b, c: a * b + c}
    exec("def f():\n    " + "\n    ".join(statements), names)
    return names["f"]()


@pytest.mark.parametrize("seed", range(20))
def test_fusing_keeps_every_value(seed):
    rng, names, statements = random.Random(seed), ["a", "b", "c"], []
    forms = ["{} * {}", "{} * {}", "{} + {}", "{} - {}", "{} - {} * {}", "({} + {}) * {}"]
    for number in range(12):
        statements.append(f"v{number} = " + rng.choice(forms).format(*rng.choices(names[-4:], k=3)))
        names.append(f"v{number}")
    statements.append(f"return ({', '.join(names[-2:])},)")
    assert evaluated(fused(statements)) == evaluated(statements)


def test_only_a_product_with_no_other_use_is_absorbed_and_indices_are_left_alone():
    statements = ["p = a * b", "q = a * c", "r = p - q", "s = load(x, 2 * n + 1)", "return (r, q)"]
    assert fused(statements) == ["q = a * c", "r = fma(a, b, -q)", *statements[3:]]
