as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

install() {
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

wait_for() {
  for _ in $(seq 60); do "$@" >/dev/null 2>&1 && return; sleep 1; done
  echo "Gave up waiting for: $*" >&2
  return 1
}

# The SQLite drivers compile from source where no prebuilt binary can be fetched.
command -v g++ >/dev/null && command -v make >/dev/null && command -v python3 >/dev/null || install g++ make python3

command -v "${CHROMIUM:-chromium}" >/dev/null || install chromium

# The tests' account gets a new password on every run, and no rights over other databases.
password=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')

if [ -z "${TEST_POSTGRES_URL:-}" ]; then
  [ -d /etc/postgresql ] || install postgresql
  pg_isready -q -h 127.0.0.1 || as_root pg_ctlcluster --skip-systemctl-redirect "$(ls /etc/postgresql | tail -n 1)" main start
  wait_for pg_isready -h 127.0.0.1
  as_root su postgres -c 'cd / && psql -q -v ON_ERROR_STOP=1' <<SQL
SELECT 'CREATE ROLE rich_json_ci' WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'rich_json_ci') \\gexec
ALTER ROLE rich_json_ci LOGIN NOSUPERUSER CREATEDB PASSWORD '$password';
SQL
  export TEST_POSTGRES_URL=postgres://rich_json_ci:$password@127.0.0.1/postgres
fi

if [ -z "${TEST_MYSQL_URL:-}" ]; then
  [ -x /usr/sbin/mariadbd ] || install mariadb-server
  if ! as_root mariadb-admin ping >/dev/null 2>&1; then
    as_root mkdir -p /run/mysqld
    as_root chown mysql /run/mysqld
    as_root start-stop-daemon --start --oknodo --background --exec /usr/sbin/mariadbd -- --user=mysql
  fi
  wait_for as_root mariadb-admin ping
  as_root mariadb <<SQL
CREATE DATABASE IF NOT EXISTS rich_json_ci;
CREATE USER IF NOT EXISTS rich_json_ci@'127.0.0.1' ACCOUNT LOCK;
ALTER USER rich_json_ci@'127.0.0.1' IDENTIFIED BY '$password' ACCOUNT UNLOCK;
GRANT ALL ON \`rich\_json\_%\`.* TO rich_json_ci@'127.0.0.1';
SQL
  export TEST_MYSQL_URL=mysql://rich_json_ci:$password@127.0.0.1/rich_json_ci
fi
