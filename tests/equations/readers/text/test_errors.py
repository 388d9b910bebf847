"""What the text format refuses. `§` marks where the error must point."""

import pytest

from symkoop import InputError, System

REFUSALS = {
    "x' = 1/2§x": "ambiguous",
    "x' = 1/2 §x": "ambiguous",
    "x' = a/b§(x + 1); a = 1; b = 2": "ambiguous",
    "x' = e^2§x": "ambiguous",
    "x' = -e^-x §x": "ambiguous",
    "x' = 1/sin(x)§cos(x)": "ambiguous",
    "x' = √2§x": "ambiguous",
    "x' = §x(0)": "ambiguous",
    "x' = §a(t); a = 1": "ambiguous",
    "x' = §rate(x); rate = 2x": "ambiguous",
    "x' = §x[1]": "no arrays",
    "x' = §x(t/2)": "delay",
    "x' = §x(s); s = t - x": "delay",
    "x' = §u(t + 1); u = x^2": "delay",
    "x' = f(1); f(s) = §x(s)": "delay",
    "x' = 0§,5*x": "comma",
    "x' = (0§,5*x)": "comma",
    "x' = 1 §000": "operator is missing",
    "x' = 1.2§.3": "operator is missing",
    "x' = §xy; y' = 1": "Did you mean x*y?",
    "x'' = -§γẋ; γ = 1": "Did you mean γ*ẋ?",
    "x' = §sigm; sigma = 1": "Did you mean 'sigma'?",
    "x' = §X": "Did you mean 'x'?",
    "x' = §tanhh(x)": "Did you mean 'tanh'?",
    "x' = §E*x": "Euler's number is e",
    "x' = §sin x": "brackets",
    "x' = §sin^-1(x)": "asin",
    "x' = §I; I(t) = sin(t)": "I(t)",
    "x' = §f(x, 1); f(u) = u": "takes 1 argument, not 2",
    "x' = §log()": "takes 1 or 2 arguments, not 0",
    "x' = 1; f(u) = §v": "'v' is not defined",
    "x' = f(x); §f(u) = g(u); g(u) = f(u)": "f -> g -> f",
    "x' = y'; §y' = x'": "itself",
    "x' = §x''": "higher order",
    "x' = 1\n§x'' = 2": "two equations; the first is on line 1",
    "x' = a; a = 1\n§a = 2": "twice",
    "x' = 1; §x = 2": "x(0)",
    "x' = 1; §x(1) = 2": "time 0",
    "x' = 1; §x'(0) = 2": "not a state",
    "x' = 1; §x(0) = t": "depends on",
    "x' = 1; angle §z": "not a state",
    "x' = 1; angle §x period -1": "positive",
    "x' = 1; embed x, §2": "no state",
    "x' = 1\n§embde x": "Did you mean 'embed'?",
    "§m*x'' = -x": "left side",
    "§dx/ds = 1": "by t",
    "x' = 1\n§+ x": "line above",
    "x' = x +\ny' §= 1": "line 1 ends with '+'",
    "x' = x §*": "ends too soon",
    "x' = x * §* 2": "missing before",
    "x' = §(x\ny' = 1": "never closed",
    "x' = x§)": "closes no bracket",
    "x' = (x§]": "does not match",
    "x' §=": "nothing follows",
    "x' = §\\frac{1}{2}": "LaTeX",
    "x' = 1 §// note": "#",
    "§par a=1\nx' = a": ".ode",
    "x' = __import__(§'os')": "unexpected",
    "x' = (-8)§^(1/3)": "cbrt",
    "x' = §log(-1)": "no finite real value",
    "x' = x/§0": "divides by zero",
    "x' = §1e999": "too large",
    "x' = x*10§^10^10": "too large",
    "x' = exp(§exp(exp(10)))": "no finite real value",
    "x' = a; §a = 1/b; b = 0": "parameter a comes to inf",
    "x' = §besselj(x, 1)": "whole number",
    "x' = 1\n[solve]\n§sample = 80": "Did you mean 'samples'?",
    "x' = 1\n[solve]\n§samples = -1": "whole number",
    "x' = 1\n[solve]\nsamples = 80§,000": "comma",
    "x' = 1\n[solve]\n§y' = 1": "above",
}


@pytest.mark.parametrize("marked", REFUSALS)
def test_the_error_gives_the_place_and_the_cause(marked):
    before = marked.partition("§")[0].split("\n")
    with pytest.raises(InputError) as caught:
        System.from_text(marked.replace("§", ""))
    assert REFUSALS[marked] in caught.value.message
    assert (caught.value.line, caught.value.column) == (len(before), len(before[-1]) + 1)


def test_the_mark_stands_under_the_place():
    with pytest.raises(InputError) as caught:
        System.from_text("ẋ\t= −x + oops")
    _, line, mark = str(caught.value).split("\n")
    assert line[mark.index("^") :] == "oops"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"rh": 1}, "Did you mean 'rho'?"),
        ({"zzz": 1}, "The parameters are rho, inverse"),
        ({"x": 1}, "is a state"),
        ({"flux": 1}, "not a parameter"),
        ({"rho": "abc"}, "a number is needed"),
        ({"rho": "2,5"}, "comma"),
        ({"rho": "1; 2"}, "one expression"),
        ({"rho": float("nan")}, "finite"),
        ({"rho": None}, "not a real number"),
        ({"rho": 0}, "inverse comes to inf"),
    ],
)
def test_a_wrong_override(values, words):
    system = System.from_text("x' = flux; flux = inverse*x; rho = 2; inverse = 1/rho")
    with pytest.raises(InputError) as caught:
        system.with_parameters(values)
    assert words in str(caught.value)
