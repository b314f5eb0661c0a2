#!/bin/sh
# Makes sure of `pango` or `java`: installs it where that needs no password, and else prints the command.
set -u

case "$1" in
pango)
    present() { "${BIN:-.venv/bin}/python" -c "import weasyprint" >/dev/null 2>&1 && has_subsetter; }
    apt="libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0" dnf=pango brew=pango
    ;;
java)
    present() { java -version >/dev/null 2>&1; }
    apt=default-jre-headless dnf=java-latest-openjdk-headless brew=openjdk
    ;;
esac

# Debian packages HarfBuzz's font subsetter apart, and WeasyPrint warns without it.
has_subsetter() { ! command -v dpkg >/dev/null || dpkg -s libharfbuzz-subset0 >/dev/null 2>&1; }

present && exit 0
sudo=""
[ "$(id -u)" = 0 ] || sudo="sudo -n"
if command -v apt-get >/dev/null; then
    advice="sudo apt-get install $apt"
    $sudo apt-get update -qq && $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $apt >/dev/null
elif command -v dnf >/dev/null; then
    advice="sudo dnf install $dnf"
    $sudo dnf install -y -q $dnf
elif command -v brew >/dev/null; then
    advice="brew install $brew"
    brew install $brew
else
    advice="your package manager's command for $1"
fi
has_subsetter() { true; }
present && exit 0
echo "$1 is missing and could not be installed. Run: $advice" >&2
exit 1
