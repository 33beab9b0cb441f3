#!/bin/sh
# Starts as root, to lay out the same files as on Debian. Mosquitto itself then drops to its own user.
set -eu
here=$(dirname "$0")
etc=${MOSQUITTO_ETC:-/etc/mosquitto}

rm -rf "$etc/conf.d"
mkdir -p "$etc/conf.d"
cp "$here/pivot-twin.conf" "$etc/conf.d/"
for listener in ${TWIN_LISTENERS:-}; do
  cp "$here/listeners/$listener.conf" "$etc/conf.d/"
done

MQTT_PASSWORD=$TWIN_MQTT_PASSWORD sh "$here/login.sh" twin twin >/dev/null
for file in ca.crt broker.crt broker.key; do
  if [ -f "$here/../tls/$file" ]; then
    cp "$here/../tls/$file" "$etc/pivot-twin/"
    chown mosquitto "$etc/pivot-twin/$file"
  fi
done
exec mosquitto -c "$here/container.conf"
