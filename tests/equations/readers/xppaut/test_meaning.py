"""What .ode files mean. The values are XPPAUT's, wherever it has one."""

import math

import numpy as np
import pytest

from symkoop import InputError, System
from symkoop.equations.readers.xppaut import read_ode


def read(text):
    return System.from_model(read_ode(text.replace(" ;; ", "\n"), "model", "model.ode"))


def field(system):
    return system.field_at(system.start()[None])[0].tolist()


FORMULAS = {
    "-2^2": -4,
    "2^3^2": 64,
    "2**3**2": 64,
    "12/a/b": 2,
    "12/a*b": 18,
    "1-a-b+7": 3,
    "-1<0": 0,
    "1+2>2": 1,
    "2*3>2": 2,
    "3>2^2": 1,
    "1|0+1": 2,
    "1+1&0": 1,
    "1&3*2": 2,
    "-1&1": 1,
    "(a!=b)+(a==2)+(a<=2)+(a>=3)": 3,
    "not(0)+1": 2,
    "not(2)*0": 0,
    "not(1)<2": 0,
    "heav(0)+sign(0)": 1,
    "mod(-1,3)": 2,
    "mod(5,-3)": 2,
    "mod(-5,-3)": -5,
    "flr(-1.5)": -2,
    "LOG(a)+Ln(A)+log10(100)": 2 * math.log(2) + 2,
    "atan2(1,a)+lgamma(4)": math.atan2(1, 2) + math.log(6),
    "besselj(1.7,2)": 0.5767248077568734,
    ".1e1+1.E1+1 2": 23,
    "t+Pi": math.pi,
    "if(a>1)then(2)else(3)^2": 4,
    "2*IF (a>3) THEN (2) ELSE (if(b)then(3)else(4))+1": 7,
    "sum(1,3)of(i')^2": 36,
    "sum(1.9,3.9)of(i')": 6,
    "sum(3,1)of(i')": 0,
    "sum(1,3)of(i'*sum(1,2)of(i'))": 18,
    "sum(0,1)of(shift(a,i'))": 5,
    "a+[3]": 5,
    # XPPAUT refuses these, but they can mean only one thing.
    "a*-b+a^-1*4+-1": -5,
    "+a # a remark": 2,
    "a>-1;": 1,
}


@pytest.mark.parametrize(("formula", "value"), FORMULAS.items())
def test_formulas(formula, value):
    assert field(read(f"par a=2,b=3 ;; x'={formula}")) == pytest.approx([value], rel=1e-14)


@pytest.mark.parametrize(
    ("text", "start", "rates"),
    [
        ("dX/dT = y ;; Y'=-x ;; init X=1", [1, 0], [0, -1]),
        ("p a=1 b=2, c=3, ;; params d ;; num k=4 ;; x'=a+b+c+d+k ;; i x=.5", [0.5], [10]),
        ("p = 1 ;; d=2 ;; i =3 ;; b=4 ;; x'=p+d+i+b", [0], [10]),
        ("v'=1 ;; w '=2 ;; dd/dt=3 ;; g(0)=1 ;; g'=4", [0, 0, 0, 1], [1, 2, 3, 4]),
        ("par a = 2 , b =3 ;; x'=a*b", [0], [6]),
        ("par a= b=3 ;; x'=a+b", [0], [3]),
        ("x'=1 ;; x(0)=2 ;; init x=3", [3], [1]),
        ("x'=1 ;; init x=3 ;; x(0)=-2", [-2], [1]),
        ("x'=f(3,4) ;; F(X,t)=x+10*g(T) ;; g(arg1)=ARG1+x ;; init x=1", [1], [53]),
        ("x'=a ;; !a=b+1 ;; !b=c+2 ;; par c=1", [0], [4]),
        ("x'=q ;; q=x+1 ;; aux q=q ;; aux P.E.=x ;; aux noise=ran(1)", [0], [1]),
        ("par e=3,a.b=1,5ht=2 ;; x'=e+1e1+a.b+5HT", [0], [16]),
        ("par abcdefghijkl=2 ;; x'=abcdefghij", [0], [2]),
        ("# m ;; x'=1+\\ ignored ;; 2 ;; done ;; y'=1 ;; wiener w", [0], [3]),
        ("% x'=9 ;; \" {a=2} try ;; x'=1 ;; set s {x=2,\\ ;; dt=1} ;; b x-x' ;; d", [0], [1]),
        ("x'=1\rinit x=2\r", [2], [1]),
        ("x'=e0+E1 ;; par e0=2 ;; e1=1e1", [0], [12]),
        ("c'(c,y)=-c+y ;; dy/dt(c, y)=c ;; init c=1,y=5", [1, 5], [4, 1]),
        ("x'=1 ;; @ meth=discrete ;; @ METH=cvode, x=5", [0], [1]),
        ("x[1..2]'=[j*3]+[j-1]*100 ;; init x[1..2]=.[j]", [0.1, 0.2], [3, 106]),
        ("dx[2..1]/dt=a[j] ;; par a[1..2]=[j]", [0, 0], [2, 1]),
        ("%[1..2] ;; x[j]'=[j] ;; y[j]'=10*x[j] ;; x[j](0)=[j] ;; %", [1, 0, 2, 0], [1, 10, 2, 20]),
        ("x[1..2]'=1 ;; x[1..2](0)=a*[j]/4 ;; par a=3 ;; init x1=7", [0.75, 1.5], [1, 1]),
        ("x[0..2]'=shift(x0,mod([j]+1,3)) ;; init x[0..2]=[j+5]", [5, 6, 7], [6, 7, 5]),
        ("x'=shift(y,1) ;; q=7 ;; y'=shift(x,-1)+1", [0, 0], [7, 1]),
        ("x[0..1]'=g([j]) ;; g(k)=f(k) ;; f(k)=shift(x0,1-k) ;; i x0=3", [3, 0], [0, 3]),
        ("x'=sum(0,9)of(if(i'<1)then(shift(x,i'))else(1)) ;; i x=2", [2], [11]),
        ("x'=t ;; @ t0=5", [0], [5]),
        (
            "3 ;; var x=1,y=2 ;; fix q ;; u f 2 arg1-arg2 ;; o q ;; odey f(x,y) ;; o 7 ;; o x ;; d",
            [1, 2],
            [7, -1],
        ),
    ],
)
def test_files(text, start, rates):
    system = read(text)
    assert system.start().tolist() == pytest.approx(start)
    assert field(system) == pytest.approx(rates)


@pytest.mark.parametrize(
    ("text", "value", "words"),
    [
        ("par b=8/3 ;; x'=b", 8, "b=8/3 as 8"),
        ("par b=pi ;; x'=b", 0, "b=pi as 0"),
        ("par b=8 / 3 ;; x'=b", 8, "plain number"),
        ("x'=x ;; init x=2*pi", 2, "x=2*pi as 2"),
        ("x'=x ;; x(0)=2/3", 2, "as 2"),
        ("x'=x ;; x(0)= -2", 0, "as 0"),
        ("x'=x+0*a ;; x(0)=a ;; par a=2", 0, "as 0"),
        ("x'=x ;; x (0)=2", 0, "space"),
        ("x'=x ;; # see \\cite ;; init x=2", 0, "backslash"),
        ("x'=1 ;; Deleted lines: ;; y'=1", 1, "'done'"),
        ("x'=1 ;; angle x", 1, "@ fold="),
        ("x'=1 ;; x y=2", 1, "ignored"),
        ("par a=2 # the rate, b=3 ;; x'=a*b", 6, "'b' is declared"),
        ("x'=x+1>2", 0, "a+(b>c)"),
        ("x'=a ;; a=f(1) ;; f(u)=u+b ;; b=x+2", 3, "defined below"),
        ("x'=sum(1,m)of(i')+n ;; !m=n+1 ;; par n=2", 8, "cannot be overridden"),
        ("x'=1 ;; @ dt=-.01", 1, "backward"),
        ("x'=t ;; @ t0=2", 2, "t0"),
    ],
)
def test_surprises_keep_their_meaning_and_warn(text, value, words):
    system = read(text)
    assert field(system) == [value]
    assert any(words in warning and "model.ode:" in warning for warning in system.warnings)


def test_an_ordinary_file_has_no_warnings():
    system = read(
        "# cell.ode ;; # A cell ;; par gNa=2 # in mS, was gNa=3 ;; V(0) = 1 ;; "
        "I=GNA*(v>0)*v ;; V'=-i ;; aux power=i*v ;; aux one=1 ;; @ total=9 ;; done"
    )
    assert (system.title, system.state_names, system.warnings) == ("A cell", ("V",), ())
    assert dict(system.parameters) == {"gNa": 2}
    assert system.observable("power")(np.array([[3.0]]), np.zeros(1)).tolist() == [18]


def test_derived_parameters_follow_an_override_in_any_case():
    assert field(read("x'=b ;; !b=2*Rate ;; par Rate=1").with_parameters({"rate": 4})) == [8]


def test_the_extent_of_a_sum_cannot_be_overridden():
    with pytest.raises(InputError, match="'n'"):
        read("x'=sum(1,n)of(i') ;; par n=2").with_parameters({"n": 3})


def test_random_starts_are_reproducible():
    first, second = (read("x[1..9]'=1 ;; x[1..9](0)=2+ran(1)") for _ in range(2))
    assert first.start().tolist() == second.start().tolist()
    assert len(set(first.start())) == 9 and all(2 <= x < 3 for x in first.start())
    assert "random starts" in first.warnings[0]


@pytest.mark.parametrize(
    ("options", "angles"),
    [
        ("fold=X2", {1: math.tau}),
        ("fold=x[1..2],tor_per=1", {0: 1, 1: 1}),
        ("tor_per=6.2831 fold=x1", {0: math.tau}),
        ("tor_per=6.3,fold=x1", {0: 6.3}),
        ("tor_per=1", {}),
    ],
)
def test_angles(options, angles):
    assert dict(read(f"x[1..2]'=1 ;; @ {options}").angles) == angles


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_the_same_system_as_its_text_form(tmp_path, encoding):
    path = tmp_path / "Cell.ODE"
    path.write_bytes("# µ\r\npar mu=2\r\nx'=y\r\ny'=mu*(1-x^2)*y-x\r\nd".encode(encoding))
    ode, text = System.from_file(path), System.from_text("x' = y; y' = mu*(1-x^2)*y - x; mu = 2")
    points = np.random.default_rng(0).standard_normal((5, 2))
    np.testing.assert_allclose(ode.field_at(points), text.field_at(points), rtol=1e-14)
    assert System.from_dict(ode.to_dict()).field == ode.field


def test_long_and_deep_formulas():
    assert field(read("x'=" + "+".join(["1/2"] * 3000))) == [1500]
    assert field(read("x'=" + "1+(" * 190 + "x" + ")" * 190)) == [190]


@pytest.mark.parametrize(
    ("text", "start", "field", "warning"),
    [
        ("u[1..3]'=-[j]*u[j] ;; init u[1...3]=0.5", [0.5] * 3, [-0.5, -1, -1.5], ""),
        ("%[1...2] ;; u[j]'=[j] ;; u[j](0)=3 ;; %", [3, 3], [1, 2], ""),
        ("u[1.0..2.0]'=1 ;; u[1....2](0)=[j]", [1, 2], [1, 1], ""),
        ("par w=2 ;; par q(0)=3 ;; q'=r+1 ;; r'=-w*q", [0, 0], [1, 0], "init q="),
        ("par a/b=2,c=3 ;; x'=c", [0], [3], "nothing uses"),
        ("x(0)=1.5[-2,2] ;; x'=-2*x", [1.5], [-3], "subscript"),
        ("init x=1.5[mV] ;; par a=3[0,5] ;; x'=a", [1.5], [30], "may change the number"),
        ("u[1..2]'=1 ;; u[2](0)=3", [0, 0], [1, 1], "ignores this line"),
        ("u[1..2]'=1 ;; init u[1..2](0)=3", [0, 0], [1, 1], "ignores this line"),
        ("x'(t)=2 ;; dy/dt(t)=3 ;; aux z=x [mV] ;; @ xlo=[a]", [0, 0], [2, 3], ""),
    ],
)
def test_slips_that_xppaut_reads_are_read_its_way(text, start, field, warning):
    system = read(text)
    assert (system.start().tolist(), system.field_at(start).tolist()) == (start, field)
    assert warning in "".join(system.warnings) and bool(warning) == bool(system.warnings)
