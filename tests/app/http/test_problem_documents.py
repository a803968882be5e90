import json
from http import HTTPStatus

from chargeplan.app.http.problem_documents import error_response, error_responses


def test_titles_do_not_follow_pythons_renaming(monkeypatch):
    monkeypatch.setattr(HTTPStatus(413), "phrase", "Content Too Large")
    monkeypatch.setattr(HTTPStatus(422), "phrase", "Unprocessable Content")
    assert error_responses(413)[413]["description"] == "Request Entity Too Large"
    assert json.loads(error_response(422, "").body)["title"] == "Unprocessable Entity"
