// A [[site]] table, read and printed. The readers throw Error.
#pragma once

#include <string>

#include "engine/config/config.hpp"
#include "engine/config/value.hpp"

namespace headway::config {

Words site_key_names();

// `hosts` holds the names that earlier sites have taken. Its certificates are left to TlsFiles.
Site read_site(const Value& table, const std::string& dir, Unique& hosts);

// The keys of the table, which read back to the same site.
std::string print_site_keys(const Site& site);

// Links and ".." stay as written: a root is often a link that a deployment moves.
std::string path_from(const std::string& base, const std::string& path);

}  // namespace headway::config
