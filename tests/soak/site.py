"""A registry on PostgreSQL, Redis and S3, with a second web host 25 ms from the database."""

from contextlib import suppress
from copy import copy

import httpx
import psutil
import psycopg

from tests.soak.wires import Wire
from tests.support.damage import DAMAGES
from tests.support.programs import eventually, free_port
from tests.support.registry import Registry
from tests.support.services import S3, Postgres


class Site:
    def __init__(self, folder, cleanup, s3_port=None):
        cleanup((postgres := Postgres()).remove)
        s3 = S3()
        if not s3_port:
            cleanup(s3.start().stop)
            s3.create_bucket()
        self.main = main = Registry(folder, postgres, GGUI_PUBLISH_WAIT_SECONDS="5", **s3.settings)
        cleanup(main.prepare().close)
        self.wires = {}
        for name, setting, port, far_port in (
            ("database", "DATABASE_URL", postgres.port, postgres.port),
            ("broker", "REDIS_URL", main.redis.port, main.redis.port),
            ("storage", "AWS_ENDPOINT_URL", s3.port, s3_port or s3.port),
        ):
            self.wires[name] = wire = Wire(far_port)
            main.settings[setting] = main.settings[setting].replace(f":{port}", f":{wire.port}")
        main.settings["GGUI_PUBLIC_URL"] = main.url
        self.wires["slow link"] = slow = Wire(postgres.port, delay=0.0125)
        self.far = far = copy(main)
        far.port, far.data, far.processes = free_port(), folder / "far", []
        far.url = f"http://127.0.0.1:{far.port}"
        far_database = postgres.url(main.database).replace(f":{postgres.port}", f":{slow.port}")
        far.settings = main.settings | {
            "GGUI_DATA_DIR": str(far.data),
            "DATABASE_URL": far_database,
        }
        cleanup(far.stop)
        self.keep_running()

    def keep_running(self):
        """As an init system would. Gives the number of hosts that it had to start."""
        started = 0
        for host, role in ((self.main, "all"), (self.far, "web")):
            if not host.processes or host.processes[-1].poll() is not None:
                host.processes.clear()
                host.serve(role)
                started += 1
        return started

    def wait_until_ready(self):
        def is_ready(host):
            with suppress(httpx.TransportError):
                return host.client().get("/readyz").status_code == 200

        eventually(lambda: is_ready(self.main) and is_ready(self.far), 120)

    def kill_one(self, role, dice):
        host = dice.choice([self.main, self.far]) if role == "web" else self.main
        with suppress(psutil.Error, IndexError):
            parent = host.children(role)[0]
            family = [parent, *parent.children(recursive=True)]
            for process in dice.choice([family, family[-1:]]):
                process.kill()

    def caches(self):
        return sorted([*self.main.data.glob("git/*"), *self.far.data.glob("git/*")])

    def damage_a_cache(self, dice):
        if caches := self.caches():
            DAMAGES[dice.choice(list(DAMAGES))](dice.choice(caches))

    def back_up(self):
        done = self.main.manage("backup", "backup.zip")
        assert done.returncode == 0, done.stderr

    def restore(self):
        """Both hosts keep their git caches."""
        self.main.stop(), self.far.stop()
        with psycopg.connect(self.main.postgres.url("postgres"), autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {self.main.database} WITH (FORCE)")
        self.main.postgres.create_database(self.main.database)
        done = self.main.manage("restore", "backup.zip")
        assert done.returncode == 0, done.stderr
        self.keep_running()
