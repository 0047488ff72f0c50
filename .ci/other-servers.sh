#!/usr/bin/env bash
# Runs tests on servers that Debian does not have: PostgreSQL 18, since queries are written differently from version
# 16 on, and MySQL. Both come from conda-forge, and are removed afterwards.
set -euo pipefail
cd "$(dirname "$0")/.."

command -v micromamba >/dev/null || { echo 'This check needs micromamba on the PATH.' >&2; exit 1; }

home=$(mktemp -d)

# Neither server is to run as root.
as_owner() (cd "$home" && if [ "$(id -u)" = 0 ]; then runuser -u nobody -- "$@"; else "$@"; fi)
install() { micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$home/$1" "$2"; }
free_port() {
  node -e "const s = net.createServer().listen(0, '127.0.0.1', () => { console.log(String(s.address().port)); s.close(); })"
}
clean_up() {
  for file in "$home/postgres-data/postmaster.pid" "$home/mysql.pid"; do
    [ -f "$file" ] || continue
    pid=$(head -n 1 "$file")
    kill "$pid" && timeout 60 tail --pid="$pid" -f /dev/null || true
  done
  rm -rf "$home"
}
trap clean_up EXIT

install postgres postgresql=18
install mysql mysql-server=8.4
if [ "$(id -u)" = 0 ]; then chown nobody "$home"; fi

port=$(free_port)
as_owner postgres/bin/initdb -D postgres-data -U postgres -A trust -E UTF8 --locale=C.UTF-8 >/dev/null
as_owner postgres/bin/pg_ctl -s -w -D postgres-data -l postgres.log -o "-p $port -h 127.0.0.1 -k $home -F" start
TEST_POSTGRES_URL=postgres://postgres@127.0.0.1:$port/postgres TEST_MYSQL_URL='' \
  npx jest --selectProjects 1.x --testPathPatterns 'test/orm/quer' --testNamePattern 'on postgres|jsonb|bytea'

port=$(free_port)
# This build's default character set is utf8mb3, where MySQL's own is utf8mb4.
mysqld=(mysql/bin/mysqld --no-defaults --datadir="$home/mysql-data" --log-error="$home/mysql.log" --character-set-server=utf8mb4)
as_owner "${mysqld[@]}" --initialize-insecure
as_owner "${mysqld[@]}" --daemonize --pid-file="$home/mysql.pid" --socket="$home/mysql.sock" --bind-address=127.0.0.1 \
  --port="$port" --mysqlx=OFF --skip-log-bin --innodb-flush-log-at-trx-commit=0 >/dev/null
TEST_POSTGRES_URL='' TEST_MYSQL_URL=mysql://root@127.0.0.1:$port/mysql \
  npx jest --selectProjects 1.x --testNamePattern 'on mysql'
