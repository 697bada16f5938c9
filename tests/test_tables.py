"""Tables and facts files as people and their tools write them."""

import io
import random
import zipfile

from support import COLUMNS, Case, bar, png, tensors


class Examples(Case):
    def digest(self, program, table, *words):
        """Of the examples as they were read: equal digests mean the same rows."""
        self.last = self.call(*self.train(program, table), *words)
        return tensors(self.folder / "m.checkpoint")[0]["__metadata__"]["run.data"]

    def train(self, program, table):
        return [
            "ndprop",
            "train",
            self.write("p.lp", program),
            "--examples",
            self.write("t.csv", table),
            "--epochs",
            "1",
            "--out",
            "m",
        ]

    def addition(self, table):
        words = self.write_addition(1)
        return self.digest(
            (self.folder / "add.lp").read_text(), table, "--images", words[6], "--columns", COLUMNS
        )

    def write_pictures(self, *names):
        for i, name in enumerate(names):
            self.write(name, png(28, 28, 0, bar(4 * (i % 2), random.Random(i))))

    def infer(self, table, *words):
        self.last = self.call(
            "ndprop", "infer", "--model", "m", "--examples", self.write("new", table), *words
        )
        return [line for line in self.last.stdout.splitlines() if line.startswith("row ")]

    def test_a_first_row_without_its_label_is_no_title(self):
        self.write_pictures("a.png", "b.png", "plain")
        self.digest("#external d(0..1). y(D) :- d(D).", "d(_),y(_)\na.png,0\nb.png,1\n")
        for table in ["a.png,\nb.png,1\n", "plain,\nb.png,1\n"]:
            self.assertEqual(len(self.infer(table)), 2)
        self.assertIn("new: no header, so by position: column 1 is image:d(_)", self.last.stderr)
        self.assertEqual(len(self.infer("My pictures\nfile,class\na.png,\nb.png,1\n")), 2)
        self.assertRegex(
            self.last.stderr, "(?s)new:1: skipped.*My pictures.*new:2: skipped.*'file' is image:d"
        )

    def test_a_bad_first_row_is_named(self):
        program = "#external f(0..1). kind(setosa) :- f(0). kind(other) :- f(1)."
        for first in ["nan,nan,setosa", ",,setosa"]:
            run = self.call(*self.train(program, f"{first}\n1.5,2,other\n"), "--columns", "f(_) f(_) kind(_)")
            self.assertRegex(run.stderr, "training means: 2\ntraining on 2 examples")
        for first in ["x,y,setosa", "###,2,setosa"]:
            train = self.train(program, f"{first}\n1.5,2,other\n")
            self.refused("t.csv:1: row 1, column 1 .* not a number", *train, "--columns", "f(_) f(_) kind(_)")
        self.refused(
            "t.csv:1: .*above the header", *self.train(program, "1,2,other\nf(_),f(_),kind(_)\n1,2,other\n")
        )

    def test_index_columns_are_skipped(self):
        plain = self.addition("2,3,2\n7,4,2\n5,5,4\n")
        for table in [
            ",left,right,sum\n0,2,3,2\n1,7,4,2\n2,5,5,4\n",
            "Unnamed: 0,a,b,c\n8,2,3,2\n3,7,4,2\n9,5,5,4\n",
            ",0,1,2\n0,2,3,2\n1,7,4,2\n2,5,5,4\n",
            '"","a","b","c"\n"1",2,3,2\n"2",7,4,2\n"3",5,5,4\n',
            '"a" "b" "c"\n"1" 2 3 2\n"2" 7 4 2\n"3" 5 5 4\n',
            "No.;first;second;total\n1;2;3;2\n2;7;4;2\n3;5;5;4\n",
        ]:
            self.assertEqual(self.addition(table), plain, table)
        images = ["--images", "train-images-idx3-ubyte"]
        self.addition("2,3,2\n")
        self.assertEqual(self.infer(",left,right\n0,2,3\n", *images), self.infer("2,3\n", *images))
        self.addition(",left,right,sum\n0,2,3,2\n")
        self.assertEqual(
            self.infer("left,right\n2,3\n", *images), self.infer(",left,right\n0,2,3\n", *images)
        )

    def test_headings_go_by_name_and_the_rest_is_said(self):
        self.addition("sum,left,right\n1,3,4\n")
        self.assertIn("'sum' is sum(_), 'left' is digit(0,_), 'right' is digit(1,_)", self.last.stderr)
        self.assertEqual(self.addition("sum,left,right\n1,3,4\n"), self.addition("3,4,1\n"))
        self.assertEqual(self.addition("digit1,digit2,sum\n3,4,1\n"), self.addition("3,4,1\n"))

    def test_pandas_numbered_header_draws_a_warning(self):
        self.addition("0,1,2\n3,4,1\n")
        self.assertRegex(self.last.stderr, "warning: t.csv:1: .*pandas")

    def test_thousands_are_settled_by_the_program_or_the_column_or_named(self):
        def rows(*labels):
            return "n(_),n(_),y(_)\n" + "".join(f'1,2,"{label}"\n' for label in labels)

        only = "#external n(0..1). y(7) :- n(0). y(1000) :- n(1)."
        both = only + "y(1) :- n(0)."
        self.assertEqual(self.digest(only, rows("1,000")), self.digest(only, rows("1000")))
        self.assertEqual(self.digest(both, rows("1,000", "7")), self.digest(both, rows("1000", "7")))
        self.assertEqual(self.digest(both, rows("1,000", "7,0")), self.digest(both, rows("1", "7")))
        self.refused("row 1, column 3 .*could be two", *self.train(both, rows("1,000")))
        numbers = 'n(_),n(_),y(_)\n"{}",1,7\n"{}",1,7\n'
        for written, meant in [(("1,250", "2.5"), ("1250", "2.5")), (("1,250", "2,5"), ("1.25", "2.5"))]:
            self.assertEqual(
                self.digest(only, numbers.format(*written)), self.digest(only, numbers.format(*meant))
            )
        self.refused(
            "row 1, column 1 .*could be 1250 or 1.25", *self.train(only, numbers.format("1,250", "2,125"))
        )

    def test_separators_inside_cells(self):
        words = ["--images", self.write_digits(), "--columns", "image:d(0,_) image:d(1,_) pair(_,_)"]
        program = "#external d(0..1,0..5). pair(A,B) :- d(0,A), d(1,B)."
        self.assertEqual(
            self.digest(program, "0 1 5,0\n", *words), self.digest(program, '0;1;"5,0"\n', *words)
        )
        self.write_pictures("my scan.png", "b.png")
        self.digest("#external d(0..1). y(D) :- d(D).", "d(_),y(_)\nmy scan.png,0\nb.png,1\n")
        for table in ["my scan.png\n", "d(_)\nmy scan.png\n"]:
            self.assertEqual(self.infer(table), self.infer('"my scan.png",\n'))

    def test_one_numeric_column(self):
        self.digest("#external t(0..1). hot :- t(1).", "t(_),hot\n31.5,true\n-2.25,false\n")
        self.assertIn("number:t(_)", self.last.stderr)
        self.assertEqual(len(self.infer("31.5\n")), 1)
        self.assertEqual(self.infer("t(_)\n31,5\n"), self.infer("31.5\n"))

    def test_words_as_other_tools_write_them(self):
        program = (
            r'#external n(0..1). b(true) :- n(1). b(false) :- n(0). size("5\"") :- n(0). size(big) :- n(1).'
        )
        header = "n(_),n(_),b(_),size(_)\n"
        self.assertEqual(
            self.digest(program, header + '1,2,True,NA\n3,4,NA,"5"""\n5,6,FALSE,5"\n'),
            self.digest(program, header + '1,2,true,\n3,4,?,"""5\\"""""\n5,6,false,"size(""5\\"""")"\n'),
        )

    def test_a_folder_names_a_class_that_is_a_string(self):
        self.write_pictures("Cat/a.png", "Dog/b.png")
        train = self.train(
            '#external pet("Cat"). #external pet("Dog"). y(P) :- pet(P).',
            "pet(_),y(_)\nCat/a.png,Cat\nDog/b.png,Dog\n",
        )
        train[train.index("--epochs") + 1] = "40"
        self.assertEqual(self.json(*train, "--test-examples", "t.csv")["recognition"], 100)

    def test_a_spreadsheet_is_called_one(self):
        book = io.BytesIO()
        with zipfile.ZipFile(book, "w") as archive:
            archive.writestr("xl/workbook.xml", "<workbook/>")
        self.refused(r"t.csv: .*\.xlsx.*save it as CSV", *self.train("#external d(0..1).", book.getvalue()))

    def test_a_wide_table_gets_a_short_message(self):
        for program, header in [
            ("#external n(0..1).", ["n(_)"] * 1536),
            ("#external n(0..1535,0..1).", [f"number:n({i},_)" for i in range(1536)]),
        ]:
            run = self.call(*self.train(program, " ".join(header) + "\n" + "0.5 " * 1536), code=65)
            self.assertIn("no column is a label", run.stderr)
            self.assertLess(len(run.stderr), 800)


class Facts(Case):
    def words(self, facts):
        program = self.write("p.lp", "#external rain. #external d(1..2). both :- d(1), d(2).")
        return ["ndprop", "query", program, "--facts", self.write("f.csv", facts)]

    def test_a_misspelt_group_heading_is_named(self):
        self.refused(
            "f.csv:1: column 3 is headed 'groups'",
            *self.words("atom,degree,groups\nd(1),0.6,a\nd(2),0.4,a\n"),
        )
        run = self.call(*self.words("atom,degree,source\nrain,0.6,me\n"))
        self.assertIn("warning: f.csv:1: column 3 ('source') is ignored", run.stderr)

    def test_a_bad_first_row_is_named(self):
        self.refused("f.csv:1: the program has no atom rian", *self.words("rian 90%\nd(1) 0.5\n"))
        self.refused("f.csv:1: expected an atom, its degree", *self.words("rain,\nd(1),0.5\n"))

    def test_titles_headers_and_indices(self):
        plain = self.call(*self.words("rain 0.9\nd(1) 0.6 a\nd(2) 0.4 a\n")).stdout
        for facts in [
            ",atom,degree,group\n0,rain,0.9,\n1,d(1),0.6,a\n2,d(2),0.4,a\n",
            '"atom" "degree" "group"\n"1" "rain" 0.9 NA\n"2" "d(1)" 0.6 "a"\n"3" "d(2)" 0.4 "a"\n',
            ",fact,chance,set\n0,rain,0.9,\n1,d(1),0.6,a\n2,d(2),0.4,a\n",
            "Weather (May)\n\nDegree;Group;Atom\n90%;;rain\n0,6;a;d(1)\n0,4;a;d(2)\n",
        ]:
            run = self.call(*self.words(facts))
            self.assertEqual(run.stdout, plain, facts)
        self.assertIn("f.csv:1: skipped, as it cannot be data: Weather (May)", run.stderr)
