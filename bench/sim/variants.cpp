#include "bench/sim/variants.hpp"

#include <algorithm>
#include <charconv>
#include <sstream>

#include "engine/config/config.hpp"
#include "engine/config/tcp_keys.hpp"

namespace headway::sim {
namespace {

// What TOML would make of it, but that text needs no quotes.
config::Value value_of(const std::string& assignment, const std::string& option) {
  using Kind = config::Value::Kind;
  const std::size_t equals = assignment.find('=');
  const bool lone = equals == std::string::npos;
  const std::string text = lone ? assignment : assignment.substr(equals + 1);
  config::Value value{.kind = Kind::integer,
                      .key = lone ? "congestion" : assignment.substr(0, equals),
                      .place = option,
                      .written = text};
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), value.number);
  if (text == "true" || text == "false") {
    value.kind = Kind::boolean;
    value.number = text == "true" ? 1 : 0;
  } else if (error != std::errc{} || *rest != '\0') {
    value.kind = Kind::string;
    value.content = text;
    value.written = '"' + text + '"';
  }
  return value;
}

}  // namespace

tcp::Settings with_keys(const tcp::Settings& base, const std::string& keys, const std::string& option) {
  config::Value table{.place = option};
  std::istringstream list{keys};
  for (std::string each; std::getline(list, each, ',');) table.children.push_back(value_of(each, option));
  table.allow_keys(config::tcp_key_names());
  return config::read_tcp_keys(table, base);
}

std::vector<Variant> variants_of(const std::vector<std::string>& files, const std::vector<std::string>& tries,
                                 const wire::IpAddress& client) {
  std::vector<Variant> variants;
  for (const std::string& file : files) {
    const std::string name = file.substr(file.rfind('/') + 1);
    const auto namesakes = std::ranges::count_if(files, [&](const std::string& f) { return f.ends_with(name); });
    variants.push_back({namesakes > 1 ? file : name, config::load_port(file).tcp});
  }
  const bool bare = files.empty() && tries.empty();
  if (files.empty() && !bare) variants.push_back({"defaults", port_with({})});

  const tcp::PortSettings base = bare ? port_with({}) : variants.front().port;
  for (const std::string& keys : bare ? std::vector<std::string>{"reno", "cubic", "bbr"} : tries) {
    variants.push_back({keys, port_with(with_keys(base.settings_for(client), keys, "--try"))});
    variants.back().port.mtu = base.mtu;
  }
  return variants;
}

}  // namespace headway::sim
