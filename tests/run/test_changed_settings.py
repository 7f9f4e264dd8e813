from registry_surv.run.comparison.settings import changed_settings


def test_a_switch_that_an_earlier_release_lacked_has_changed_only_if_it_is_on():
    assert not list(changed_settings({}, {"annual_change": False}))
    assert list(changed_settings({}, {"annual_change": True})) == [("annual_change", None, "true")]
