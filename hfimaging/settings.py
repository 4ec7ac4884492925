"""Django settings. What an operator may change comes from the environment: see docs/server.md."""

import os
import secrets
import tempfile
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import dj_database_url
import django_stubs_ext
from platformdirs import user_data_path

from hfimaging.common import addresses, assets

django_stubs_ext.monkeypatch()

DATA_DIR = Path(os.environ.get("HFIMAGING_DATA_DIR") or user_data_path("hfimaging")).resolve()
SCRATCH_DIR = DATA_DIR / "scratch"
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
SCRATCH_DIR.mkdir(exist_ok=True)


def _stored_secret() -> str:
    """Return the data directory's secret key, creating it once. Linking is atomic, so parallel starts get one key."""
    path = DATA_DIR / "secret-key"
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=DATA_DIR) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.link(draft.name, path)
    return path.read_text()


SECRET_KEY = os.environ.get("HFIMAGING_SECRET_KEY") or _stored_secret()
DEBUG = False

PUBLIC_URL = addresses.public_url(os.environ.get("HFIMAGING_URL", ""))
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *filter(None, [urlsplit(PUBLIC_URL).hostname])]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL] if PUBLIC_URL else []
IS_SECURE = PUBLIC_URL.startswith("https://")
if IS_SECURE:
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_HSTS_SECONDS, SECURE_HSTS_INCLUDE_SUBDOMAINS, SECURE_HSTS_PRELOAD = 180 * 86_400, True, True
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")

DATABASES = {
    "default": dj_database_url.parse(os.environ["DATABASE_URL"], conn_max_age=60, conn_health_checks=True)
    if os.environ.get("DATABASE_URL")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": str(DATA_DIR / "hfimaging.sqlite3")}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # Writers take their turn at the start of a transaction, where they can wait, not in the middle, where they fail.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
    }
else:
    # Without these, a server that has gone silent holds every page and worker for as long as TCP waits.
    _patience = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
    DATABASES["default"]["OPTIONS"] = _patience | DATABASES["default"].get("OPTIONS", {})
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

REDIS_URL = addresses.broker_url(os.environ.get("REDIS_URL", ""))
JOB_QUEUE = os.environ.get("HFIMAGING_QUEUE", "hfimaging")
JOB_LEASE_SECONDS = float(os.environ.get("HFIMAGING_JOB_LEASE_S", 60))
JOB_TIME_LIMIT_SECONDS = float(os.environ.get("HFIMAGING_JOB_TIME_LIMIT_S", 4 * 3600))
JOB_ATTEMPTS = 3
JOB_WAITS = 60
"""A job waits for the file storage for this many leases before it fails."""

STORAGES: dict[str, dict[str, Any]] = {
    "default": {
        "BACKEND": "hfimaging.storage.disk.DiskStorage",
        "OPTIONS": {"location": DATA_DIR / "files", "allow_overwrite": True},
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if bucket := os.environ.get("HFIMAGING_S3_BUCKET"):
    # Credentials, region and endpoint come from the usual AWS variables.
    STORAGES["default"] = {"BACKEND": "hfimaging.storage.bucket.BucketStorage", "OPTIONS": {"bucket_name": bucket}}
DATA_UPLOAD_MAX_MEMORY_SIZE = 16 << 20

INSTALLED_APPS = [
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_htmx",
    "hfimaging.accounts",
    "hfimaging.jobs",
    "hfimaging.storage",
    "hfimaging.archive",
    "hfimaging.runs",
    "hfimaging.review",
    "hfimaging.live",
    "hfimaging.services.exchange",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "hfimaging.pages.policy.content_security_policy",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "hfimaging.pages.refusals.RefusalMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "hfimaging.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [assets.TEMPLATES],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "hfimaging.pages.frame.context",
            ],
            "builtins": ["django.contrib.humanize.templatetags.humanize", "hfimaging.pages.filters"],
        },
    }
]

STATIC_URL = "/static/"
STATICFILES_DIRS = [assets.STATIC, ("plotly", assets.plotly_folder())]
WHITENOISE_USE_FINDERS = True

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword")
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
PASSWORD_RESET_TIMEOUT = 86_400

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "hfimaging.accounts.throttling.client_address"
AXES_USERNAME_CALLABLE = "hfimaging.accounts.throttling.tried_username"
AXES_FAILURE_LIMIT, AXES_COOLOFF_TIME = 6, timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = AXES_ENABLE_ADMIN = AXES_VERBOSE = False
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"
AXES_SENSITIVE_PARAMETERS = ["password"]

OIDC = {
    name: os.environ.get(f"HFIMAGING_OIDC_{name.upper()}", "")
    for name in ("issuer", "client_id", "secret", "name", "audiences")
}

_mail = urlsplit(os.environ.get("HFIMAGING_SMTP_URL", ""))
EMAIL_HOST, EMAIL_USE_SSL, EMAIL_USE_TLS = _mail.hostname or "", _mail.scheme == "smtps", _mail.scheme == "smtp+tls"
EMAIL_PORT = _mail.port or (465 if EMAIL_USE_SSL else 587 if EMAIL_USE_TLS else 25)
EMAIL_HOST_USER, EMAIL_HOST_PASSWORD, EMAIL_TIMEOUT = unquote(_mail.username or ""), unquote(_mail.password or ""), 10
DEFAULT_FROM_EMAIL = os.environ.get("HFIMAGING_MAIL_FROM") or f"hfimaging@{ALLOWED_HOSTS[-1]}"

USE_I18N = False
NUMBER_GROUPING = 3
TIME_ZONE = os.environ.get("HFIMAGING_TIME_ZONE", "UTC")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {"django": {"level": "ERROR"}},
}
