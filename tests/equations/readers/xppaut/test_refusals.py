"""What the .ode reader refuses, and that nothing but its own error comes out."""

import random

import pytest

from symkoop import InputError, SymkoopError, System
from symkoop.equations.readers.xppaut import read_ode


def refusal(text):
    with pytest.raises(InputError) as caught:
        System.from_model(read_ode(text.replace(" ;; ", "\n"), "model", "model.ode"))
    return caught.value


@pytest.mark.parametrize(
    ("line", "feature"),
    [
        ("y(t+1)=y", "map"),
        ("y[1..3](t + 1)=1", "map"),
        ("global 0 x-1 {x=0}", "sign 0"),
        ("global 1 x-1 {arret=1}", "arret"),
        ("global 1 x-1 {q=1} ;; q=x", "no state or parameter"),
        ("global 1 x-1 x=0", "not of the form"),
        ("y'=RAN(1)", "'ran'"),
        ("q=normal(0,1)", "'normal'"),
        ("y'=delay (x,y)", "delay that depends on the state"),
        ("y'=delay(2*x,1)", "only a state"),
        ("markov z 2 ;; {0} {f(x)/2} ;; {1} {0}", "markov"),
        ("table w % 11 0 1 t", "table"),
        ("tabular w w.tab", "table"),
        ("special k=conv(even,9,2,w,x)", "special"),
        ("y(t)=1+int{exp(-t)#y}", "Volterra"),
        ("y'=int[.5]{y}", "Volterra"),
        ("volt y=x", "Volterra"),
        ("0= x+y", "algebraic"),
        ("solve y=1", "algebraic"),
        ("export {x} {y}", "export"),
        ("#include other.ode", "#include"),
    ],
)
def test_what_is_not_plain_equations_is_refused_by_name(line, feature):
    error = refusal(f"x'=-x ;; {line}")
    assert feature in error.message and error.line == 2


def test_every_such_feature_is_named_at_once():
    message = refusal("x'=ran(1)+w ;; table w f.tab ;; solve y=1").message
    assert all(word in message for word in ("ran", "table", "solve"))


def test_names_that_only_look_like_features():
    text = "par delay=1,tran=2\nx'=delay+fran(tran) # ran(1)\nfran(u)=u\n# wiener w\nset a {x=1}"
    assert System.from_model(read_ode(text)).state_names == ("x",)


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("par gamma=1 ;; x' = 1 + gama", 2, 10, "Did you mean 'gamma'"),
        ("# m ;; x'=1+\\ ;;   2*zz", 3, 5, "'zz' is not defined"),
        ("x[1..3]'=x[j+1]", 1, 10, "'x4' is not defined"),
        ("x'=e^x", 1, 4, "exp(1)"),
        ("x'=sinn(x)", 1, 4, "Did you mean 'sin'"),
        ("x'=x(1-x)", 1, 4, "write *"),
        ("x'=2(1-x)", 1, 5, "write *"),
        ("x'=max(1,2,3)", 1, 4, "takes 2 arguments"),
        ("x'=(1+x)*(2", 1, 10, "never closed"),
        ("x'=x)", 1, 5, "closes nothing"),
        ("x'=x+", 1, 6, "ends too soon"),
        ("x'=", 1, 4, "ends too soon"),
        ("x'=x % 2", 1, 6, "'%'"),
        ("x'=2*not(x)", 1, 6, "(not("),
        ("x'=if(x)then(1)", 1, 15, "if(…)then(…)else(…)"),
        ("x'=1 ;; y'=x'", 2, 5, "derivative"),
        ("x''=-x", 1, 1, "first derivatives"),
        ("x'=1 ;; X'=2", 2, 1, "also defined on line 1"),
        ("x'=a - b ;; par a-b=2", 2, 5, "cannot be a name"),
        ("x'=1 ;; init y=2", 2, 6, "no equation"),
        ("x'=a ;; !a=x+1", 2, 2, "only once"),
        ("x'=i'", 1, 4, "inside sum"),
        ("x'=shift(x,1)", 1, 4, "outside"),
        ("x'=shift(x,x)", 1, 12, "follows the state"),
        ("x'=1 [mV]", 1, 6, "no subscript"),
        ("x'=[j]", 1, 4, "no range"),
        ("x[1..2]'=[2*j]", 1, 10, "no subscript"),
        ("x[1..2]'=-x[j", 1, 12, "closing bracket"),
        ("%[1..2] ;; x[j]'=1", 1, 1, "never closed"),
        ("2 ;; v x,y", 1, 1, "old format"),
        ("1 ;; v x ;; user f x ;; o x", 3, 6, "ARGUMENT-COUNT"),
        ("1 ;; v x ;; i x", 3, 1, "Volterra"),
        ("x[1..999999999]'=1", 1, 1, "limit"),
        ("x'=sum(0,1e15)of(x)", 1, 4, "limit"),
        ("x'=" + "(" * 300 + "x" + ")" * 300, 1, 204, "limit"),
        ("par a=1", None, None, "no differential equations"),
    ],
)
def test_a_fault_is_shown_in_its_place(text, line, column, words):
    error = refusal(text)
    assert words in error.message
    assert (error.file, error.line, error.column) == ("model.ode", line, column)


@pytest.mark.parametrize("text", ["x'=a ;; a=a+x", "x'=f(x) ;; f(u)=f(u)", "x'=a ;; par a=1e999"])
def test_what_has_no_value_is_refused(text):
    assert refusal(text).line == 2


SEED = """# cell
par a=2, b=.5 n=2
!c=a*b
f(u,v)=if(u>0)then(u^2)else(heav(v))
q=f(x0,t)/c
x[0..2]'=-x[j]+sum(0,n)of(shift(x0,i'))+\\
 mod(q,a)
%[1..2]
dy[j]/dt=besselj(1,x[j-1])
%
x[0..1](0)=[j]/2
y1(0)=-1
init y2=3
aux z=q&x1
@ fold=x0,tor_per=2,t0=1
done"""
PIECES = [*"()[]{}=',.#%!@\\\n 0-^*/jé²", "..", "1e999", "not(", "sum(", "i'", "t", "shift(", "f("]


def test_damaged_files_are_read_or_refused():
    rng = random.Random(0)
    outcomes = set()
    for _ in range(300):
        text = SEED
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *PIECES]) + text[at + rng.randint(0, 3) :]
        try:
            outcomes.add(bool(System.from_model(read_ode(text)).state_names))
        except SymkoopError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
