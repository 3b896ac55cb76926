from scripts.generated import generated_files, with_parts


def test_every_generated_file_is_up_to_date():
    stale = [
        path.name for path, text in generated_files().items() if path.read_text("utf-8") != text
    ]
    assert not stale, "Run: python -m scripts.generated"


def test_only_the_named_part_of_a_page_is_replaced(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("a\n<!-- generated: x -->\nold\n<!-- end of x -->\nb\n")
    replaced = with_parts(page, {"x": r"\1"})
    assert replaced == "a\n<!-- generated: x -->\n\n\\1\n\n<!-- end of x -->\nb\n"
