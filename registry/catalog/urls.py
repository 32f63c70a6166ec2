from django.urls import path, re_path

from conformance.names import SLUG
from registry.catalog import (
    artifacts,
    browsing,
    code,
    images,
    live,
    machines,
    marketplaces,
    reviews,
    sharing,
    zips,
)
from registry.catalog.api_reference import api_reference
from registry.catalog.feed import feed
from registry.catalog.preview import preview
from registry.catalog.queue import queue

_SCOPE = f"^(?P<scope>@{SLUG})"
_ARTIFACT = f"{_SCOPE}/(?P<name>{SLUG})"
_VERSION = f"{_ARTIFACT}[/@](?P<number>[0-9][^/]*)"

urlpatterns = [
    path("", browsing.home, name="home"),
    path("browse", browsing.browse, name="browse"),
    path("marketplaces", marketplaces.marketplaces, name="marketplaces"),
    path("marketplaces/<str:name>", marketplaces.marketplace),
    path("marketplaces/<str:name>/machines", machines.machines, name="machines"),
    re_path(f"^m/(?P<name>{SLUG})(?:\\.git)?/?$", marketplaces.marketplace, name="marketplace"),
    path(
        "marketplaces/<str:marketplace>/review/<str:scope>/<str:name>/<str:number>",
        reviews.review,
        name="review",
    ),
    path("reviews", queue, name="queue"),
    path("moderation/<int:version_id>/files", code.moderated_files, name="moderated-files"),
    path("share", sharing.share, name="share"),
    path("share/<str:scope>/<str:name>", sharing.edit, name="edit-shared"),
    path("feed.xml", feed, name="feed"),
    path("api", api_reference, name="api-reference"),
    re_path(f"{_SCOPE}/?$", browsing.scope),
    re_path(f"{_ARTIFACT}/?$", artifacts.overview),
    re_path(f"{_ARTIFACT}/versions$", artifacts.versions),
    re_path(f"{_ARTIFACT}/diff$", code.diff),
    re_path(f"{_VERSION}/?$", artifacts.overview),
    re_path(f"{_VERSION}/source$", code.source),
    re_path(f"{_VERSION}/preview$", preview),
    re_path(f"{_VERSION}/live$", live.frame),
    re_path(f"{_VERSION}/scene$", live.scene),
    re_path(f"{_VERSION}/image$", images.image),
    re_path(f"{_VERSION}/zip$", zips.download),
    re_path(f"{_VERSION}/report$", artifacts.report),
    re_path(f"{_VERSION}/yank$", artifacts.yank),
]
