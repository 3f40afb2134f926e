"""MATLAB source is read as MATLAB would read it, or refused with the line."""

import numpy as np
import pytest

from ameskit import CaseError
from ameskit.formats.matpower.matlab import parse


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("x = [1 -2 +3];", [[1, -2, 3]]),
        ("x = [1 - 2, 3-1  4+ 1 -1];", [[-1, 2, 5, -1]]),
        ("x = [1, 2,\n 3, 4;;\n\n];", [[1, 2], [3, 4]]),
        ("x = [1 2 ... 9 ]\n 3; 4 5 ...\n -6];", [[1, 2, 3], [4, 5, -6]]),
        ("x = [1 2 % 3 ]\n% 7 7\n 4 5];", [[1, 2], [4, 5]]),
        ("x = [1 2\n%{\n7 7\n  %{\n8 8\n%}\n9 9 ]\n%}\n3 4];", [[1, 2], [3, 4]]),
        ("%{ not a block\nx = 3;\n%}\n", [[3]]),
        ("x = [50/4 12/sqrt(4) -Inf 1d2 .5 5. 1E-1];", [[12.5, 6, -np.inf, 100, 0.5, 5, 0.1]]),
        ("x = [-2^2 2^-1 2^3^2 2*3^2 (1 -3) 8/2/2];", [[-4, 0.5, 64, 18, -2, 2]]),
        ("s = 'it''s 5% ]'; c = {'a}%', \"b'\"; 'c', 3}; x = 1;", [[1]]),
        ("a = 5; x = [a (2) a(1, 1)];", [[5, 2, 5]]),
        ("x = [1 2]'; % it's a column\n", [[1], [2]]),
        (
            "x = [1 2; 3 4]; x = [x; 5 6]; x(end, :) = x(1, [2 1]) .* [10 100];",
            [[1, 2], [3, 4], [20, 100]],
        ),
        ("x = [1 2 3 4 5]; y = x; y(1, 1) = 0; x(1, 1:2:end) = 9;", [[9, 2, 9, 4, 9]]),
        ("define_constants; x = [PD PMAX ANGMIN PF MU_PMAX COST];", [[3, 9, 12, 14, 22, 5]]),
        ("[~, ~, ~, ~, A, ...\n B] = idx_bus; x = [A B];", [[1, 2]]),
        ("x = 1; if 0\n for k = y(end)', x = 'end'; end\n x = 2;\nend\n", [[1]]),
        ("x = 1; on = true; if on, x = 2; end\n", [[2]]),
        ("function x = f(y)\nx = 1;\nreturn\nx = 2;\n", [[1]]),
        ("function x = f\nx = 1;\nend\nfunction x = g\nx = 2;\nend\n", [[1]]),
    ],
)
def test_reads_as_matlab_does(source, expected):
    np.testing.assert_array_equal(parse(source, "t.m").variables["x"], expected)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("x = scale_load(2, x);", "'scale_load' has no value"),
        ("system('ls');", "not a plain assignment"),
        ("y = {evalc('x = 0')};", "'evalc' has no value"),
        ("[x, y] = deal(1, 2);", "'deal'"),
        ("for k = 1:2, x(k, 1) = 0; end", "'for'"),
        ("if x(1, 1) > 0, x = 0; end", "condition"),
        ("if 0, x = 1; else, x = 2; end", "'else'"),
        ("if 1, x = 1; else, x = 2; end", "'else'"),
        ("x(x(:, 1) == 1, 2) = 0;", "expected ','"),
        ("x(3, :) = [5 6];", "index 3"),
        ("x(1, :) = [];", "does not fit"),
        ("x(2) = 0;", "expected ','"),
        ("x += 1;", "not a plain assignment"),
        ("x = x * x;", "shapes"),
        ("x = [1 2i];", "expected a number"),
        ("x = [1 2; 3];", "has 1 numbers"),
        ("x = [1 'a'];", "other than numbers"),
        ("x = 1:1e12;", "far more numbers"),
        ("x = [x x];" * 60, "far more numbers"),
        ("x = " + "(" * 5000, "nested too deeply"),
        ("x = [1 2; 3", "cut short"),
        ("x = x / 10", "cut short"),
        ("x.y", "cut short"),
        ("%{\nx = 0;", "cut short"),
    ],
    ids=lambda text: text[:30],
)
def test_refuses_with_the_line(statement, cause):
    with pytest.raises(CaseError, match=f"t.m, line 5: .*{cause}"):
        parse(f"x = [1 ...\n 2\n 3 4];\n%\n{statement}", "t.m")
