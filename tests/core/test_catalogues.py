import re
import shutil

import pytest

import lmap
from lmap.core import catalogues
from lmap.core.language import Words

UPDATE = "run `python -m lmap.core.catalogues`, and translate what it adds"
FRENCH = """\
msgid "Deficit of the {value}-year drought"
msgstr "Déficit de la sécheresse de {value} ans"

msgctxt "decimal sign"
msgid "."
msgstr ","

msgctxt "thousands sign"
msgid ","
msgstr "."

#, fuzzy
msgid "% below the mean"
msgstr "à revoir"
"""


@pytest.fixture(scope="module")
def phrases():
    return catalogues.phrases()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogues, "FOLDER", shutil.copytree(catalogues.FOLDER, tmp_path / "po"))
    return catalogues.FOLDER


@pytest.mark.parametrize("language", catalogues.languages()[1:])
def test_a_catalogue_has_every_phrase_and_no_other(language, phrases):
    known = catalogues.translations(language).keys()
    assert not phrases - known, UPDATE
    assert not known - phrases, UPDATE
    text = (catalogues.FOLDER / f"{language}.po").read_text(encoding="utf-8")
    assert text == catalogues.updated(language, phrases).decode(), UPDATE


@pytest.mark.parametrize(
    ("language", "number", "percent", "span"),
    [
        ("es", "12\xa0345,7", "40\xa0%", "octubre de 2011 a abril de 2012"),
        ("pt", "12.345,7", "40%", "outubro de 2011 a abril de 2012"),
        ("fr", "12\xa0345,7", "40\xa0%", "octobre 2011 à avril 2012"),
    ],
)
def test_numbers_and_dates_are_written_as_the_language_does(language, number, percent, span):
    say = Words(language)
    assert say.number(12345.67, 1) == number
    assert say.percent(40) == percent
    assert say.span(12 * 2011 + 9, 12 * 2012 + 3) == span


@pytest.mark.parametrize(
    ("language", "mistake"),
    [
        pytest.param("es", r"sequía de (\{\w+\}|\d+) años", id="es: reads as a duration"),
        pytest.param("pt", r"seca de (\{\w+\}|\d+) anos", id="pt: reads as a duration"),
        pytest.param("fr", r"sécheresse de (\{\w+\}|\d+) ans", id="fr: reads as a duration"),
        pytest.param("fr", r"\b(de|que) \{(month|start|span|year|town|zone)\}", id="fr: de avril"),
        pytest.param("fr", r"[^\xa0][:;?!»](\s|$)|[\d}] ?%", id="fr: needs a no-break space"),
    ],
)
def test_a_catalogue_avoids_the_traps_of_its_language(language, mistake):
    texts = catalogues.translations(language).values()
    assert not [text for text in texts if re.search(mistake, text, re.IGNORECASE)]


def test_phrases_are_found_in_code_and_in_templates(tmp_path):
    (tmp_path / "a.py").write_text('say("a {x}", x=f"{r.say(\'b\')}"), phrase("c" "d"), say(e)')
    (tmp_path / "a.html").write_text("{% if x %}{{ say.within('f', 'g') }}{% endif %}")
    assert catalogues.phrases(tmp_path) == {("", "a {x}"), ("", "b"), ("", "cd"), ("f", "g")}


@pytest.mark.parametrize("saved", [str, lambda text: "\ufeff" + text.replace("\n", "\r\n")])
def test_one_file_adds_a_language(folder, mean_file, tmp_path, saved):
    (folder / "fr_CA.po").write_bytes(saved(FRENCH).encode())
    given = {"l_cv": 0.3, "l_skew": 0.2, "return_periods": 2.5, "no_report": True}
    lmap.map_layers(mean=mean_file, out=tmp_path / "out", language="fr-ca", **given)
    style = (tmp_path / "out/maps/deficit_T2p5.lyrx").read_text()
    assert r"D\u00e9ficit de la s\u00e9cheresse de 2,5 ans (% below the mean)" in style
    assert Words("fr_CA").number(12345.67, 1) == "12.345,7"


def test_an_update_keeps_translations_and_drops_stale_ones(folder):
    (folder / "fr.po").write_text(FRENCH, encoding="utf-8")
    keys = {("", "new"), ("decimal sign", "."), ("", "% below the mean")}
    text = catalogues.updated("fr", keys).decode()
    assert 'msgid "new"\nmsgstr ""' in text and 'msgid "."\nmsgstr ","' in text
    assert "#, fuzzy" in text and "sécheresse" not in text


@pytest.mark.parametrize(
    ("english", "own"), [("{n} years", "{m} ans"), ("{n} years", "{n ans"), ("A|B", "A B")]
)
def test_a_translation_with_other_placeholders_is_refused(folder, mean_file, english, own):
    (folder / "fr.po").write_text(f'\nmsgid "{english}"\nmsgstr "{own}"\n')
    with pytest.raises(lmap.LmapError, match=r"fr\.po, line 2"):
        lmap.map_layers(mean=mean_file, l_cv=0.3, l_skew=0.2, language="fr")


def test_a_catalogue_in_another_encoding_is_refused(folder):
    (folder / "fr.po").write_bytes(FRENCH.encode("cp1252"))
    with pytest.raises(lmap.LmapError, match="UTF-8"):
        catalogues.translations("fr")


def test_an_unknown_language_is_refused_with_those_that_exist(mean_file):
    known = "'en' or 'es' or 'fr' or 'pt'"
    with pytest.raises(lmap.LmapError, match=f"--language cannot be xx: it must be {known}"):
        lmap.map_layers(mean=mean_file, l_cv=0.3, l_skew=0.2, language="xx")
