import pytest

from deblur_app.errors import UserError
from deblur_app.files.tables import read_table

TABLE = [[0.5, -2, 1234.5], [0, 0.001, 7]]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "table.csv").tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-2,1234.5\n0,1e-3,7",
        "\ufeff0.5,-2,1234.5\r\n\r\n0,0.001,7\r\n,,\r\n",
        "0.5, -2, 1234.5,\r0, .001, +7,\r",
        "0,5;-2;1234,5\n;;\n0;1,00E-03;7\n",
        "0,5;\u22122;1.234,5\n0;0,001;7\n",
        "0,5;-2;1\u00a0234,5\n0;0,001;7\n",
        '"0,5","-2","1234,5"\n"0","0,001","7"\n',
        '0.5,-2,"1,234.5"\n0,0.001,7\n',
        "０．５,－２,１２３４．５\n0,0.001,7\n",
        "sep=;\n0.5;-2;1234.5\n0;0.001;7\n",
        "0,5\t-2\t1234,5\n0\t0,001\t7\n",
        "# from savetxt\n  0.5  -2 1234.5\n  0   0.001 7\n",
        "Lens 3; wide open\n\nleft,middle,right\n0.5,-2,1234.5\n0,0.001,7\n",
        ",0,1,2\n0,0.5,-2,1234.5\n1,0,0.001,7\n",
        '"","V1","V2","V3"\n"1",0.5,-2,1234.5\n"2",0,0.001,7\n',
        ",,,\n,0.5,-2,1234.5\n,0,0.001,7\n",
        ",a,b,c\n,0.5,-2,1234.5\n,0,0.001,7\n",
        "top,0.5,-2,1234.5\nbottom,0,0.001,7\n",
    ],
)
def test_spellings_of_one_table(read, text):
    assert read(text) == TABLE


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read("Größe\r\n0.5\t-2\t1234.5\r\n0\t0.001\t7\r\n", encoding) == TABLE


def test_narrow_tables(read):
    assert read("1,2\n3,4\n") == [[1, 2], [3, 4]]
    assert read("1,2,1") == [[1, 2, 1]]
    assert (
        read("0.25\n0.75\n") == read("0,25;\n0,75;\n") == read('"0,25"\n"0,75"') == [[0.25], [0.75]]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,25\n0,5\n0,25\n", "line 1: '0,25' is ambiguous"),
        ("1,5\n2,05\n", "line 2: '2,05' is ambiguous"),
        ("1,234\t5\n6\t7\n", "line 1: '1,234' is ambiguous"),
        ("1;2\n1.200;7\n", "line 2: '1.200' is ambiguous"),
        ("0,5;1\n0.5;1\n", "line 2: '0.5'"),
        ("0,1,2\n0.1,0.2,0.3\n", "column names or values"),
        ("0,1\n5,7\n", "column names or values"),
        ("n/a\n2\n", "line 1: 'n/a'"),
        ("1,2,3\n4,5\n", "line 2 has 2 values, but line 1 has 3"),
        ("1,,3\n4,5,6\n", "line 1 has an empty cell"),
        ("1,2,3\n4,x,6\n", "line 2: 'x'"),
        ("1,2,3\n4,nan,6\n", "line 2: 'nan'"),
        ("#DIV/0!,#N/A,#REF!\n4,5,6\n", "line 1: '#DIV/0!'"),
        ("1+2j,3,4\n", "complex"),
        ("only words\n", "no table"),
    ],
)
def test_what_is_unclear_is_refused_by_line(read, text, cause):
    with pytest.raises(UserError, match=f"table.csv: .*{cause}"):
        read(text)
