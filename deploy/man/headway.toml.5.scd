headway.toml(5) "Headway"

# NAME

headway.toml - settings of the Headway edge and of its ports

# SYNOPSIS

_/etc/headway/headway.toml_++
_/etc/headway/ports/NAME.toml_

# DESCRIPTION

An instance of *headway*(8) is a folder of TOML files, called _DIR_ below. _headway.toml_ has the cores, memory, limits
and sites. Each port has a file in _ports_, with its device, addresses, listeners and TCP settings.

*headway check* _DIR_ validates them, and prints them with the defaults filled in. There are samples for a cloud VM and
for a dedicated NIC in _/usr/share/headway_.

# THE MAIN FILE

@docs/configuration.md: headway.toml

# PORT FILES

@docs/configuration.md: Port files

# VALUES

@docs/configuration.md: Values

# SEE ALSO

*headway*(8), *headway-sim*(1), and the manual in _/usr/share/doc/headway_
