"""An experiment with a long history."""

from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.crowd import copy_the_run
from tests.portal.helpers import finished_run, imported
from tests.portal.test_results import change


def test_the_page_and_its_history_cost_the_same_queries_with_forty_runs_as_with_four(editor, lab, recorded_folder):
    experiment = imported(lab, recorded_folder).experiment
    finished_run(lab, experiment, sequences="2")
    change(editor, experiment, rock={"vp_m_s": 6010})

    def queries(total):
        copy_the_run(experiment, total)
        pages = [experiment.get_absolute_url() + rest for rest in ("", "history/")]
        # The first request reads once what each run has suggested, which never changes.
        assert all(editor.get(page).status_code == 200 for page in pages)
        with CaptureQueriesContext(connection) as made:
            assert editor.get(pages[0]).text and editor.get(pages[1]).text.count("Out of date") == total
        return len(made)

    assert queries(4) == queries(40)
