import copy
import pickle

from stopline.display.units import PLAIN, SI, Sentence, Unit, Units


def test_a_sentence_keeps_its_quantities_when_it_is_nested_copied_or_sent():
    inner = Sentence.of("at {:jerk.3}", 0.6096)
    whole = Sentence.of("{} turns {}", "{user's text}", inner)
    feet = Units(acceleration=Unit("ft/s²", 0.3048))
    for sentence in (whole, copy.deepcopy(whole), pickle.loads(pickle.dumps(whole))):
        assert sentence == PLAIN.show(sentence) == "{user's text} turns at 0.61"
        assert feet.show(sentence) == "{user's text} turns at 2 ft/s³"
    assert SI.show("plain {:speed.3}") == "plain {:speed.3}"
