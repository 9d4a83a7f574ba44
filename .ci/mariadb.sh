# A throw-away MariaDB server for the tests. Source this file from bash, then:
#
#   start_mariadb    exports PLANTKPI_TEST_MARIADB_URL
#   stop_mariadb     stops that server and removes its files; suits `trap stop_mariadb EXIT`

_install_mariadb() {
    local sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update -qq &&
        $sudo env DEBIAN_FRONTEND=noninteractive \
            apt-get install -qq --no-install-recommends mariadb-server >/dev/null
}

start_mariadb() {
    local PATH="$PATH:/usr/sbin" password port options
    command -v mariadbd >/dev/null || _install_mariadb || return
    _mariadb_folder=$(mktemp -d /tmp/plantkpi-mariadb.XXXXXX) || return
    password=$(python3 -c 'import secrets; print(secrets.token_hex(12))')
    port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
    cat >"$_mariadb_folder/init.sql" <<SQL
create user tester@'127.0.0.1' identified by '$password';
grant all on *.* to tester@'127.0.0.1' with grant option;
SQL
    options=(--no-defaults --datadir="$_mariadb_folder/data" --innodb-log-file-size=16M)
    if [ "$(id -u)" = 0 ]; then
        chown -R nobody "$_mariadb_folder"
        options+=(--user=nobody)
    fi

    mariadb-install-db "${options[@]}" --skip-test-db >"$_mariadb_folder/log" 2>&1 || {
        cat "$_mariadb_folder/log" >&2
        return 1
    }
    mariadbd "${options[@]}" --bind-address=127.0.0.1 --port="$port" --skip-name-resolve \
        --socket="$_mariadb_folder/socket" --init-file="$_mariadb_folder/init.sql" \
        --character-set-server=utf8mb4 --innodb-flush-log-at-trx-commit=0 \
        >"$_mariadb_folder/log" 2>&1 &
    _mariadb_process=$!
    for _ in $(seq 600); do
        if grep -q 'ready for connections' "$_mariadb_folder/log"; then
            export PLANTKPI_TEST_MARIADB_URL="mariadb://tester:$password@127.0.0.1:$port"
            return
        fi
        kill -0 "$_mariadb_process" 2>/dev/null || break
        sleep 0.2
    done
    cat "$_mariadb_folder/log" >&2
    return 1
}

stop_mariadb() {
    [ -n "${_mariadb_folder:-}" ] || return 0
    if [ -n "${_mariadb_process:-}" ] && kill "$_mariadb_process" 2>/dev/null; then
        wait "$_mariadb_process" || true
    fi
    rm -rf "$_mariadb_folder"
    unset PLANTKPI_TEST_MARIADB_URL _mariadb_folder _mariadb_process
}
