// Settings files, in any encoding. The pieces are a port's file and headway.toml.
#include "engine/config/config.hpp"

#include "engine/config/text.hpp"
#include "tests/config/folder.hpp"
#include "tests/fuzz/target.hpp"

namespace headway::config {
namespace {

// A refusal is an Error, which says where in one line with no control character.
template <typename Load>
auto loaded(const Folder& folder, Load load) -> std::optional<decltype(load())> {
  try {
    return load();
  } catch (const Error& error) {
    const std::string_view message = error.what();
    EXPECT_TRUE(message.starts_with(folder.path())) << message;
    EXPECT_TRUE(std::ranges::none_of(message, [](unsigned char c) { return c < ' ' || c == 0x7f; }))
        << testing::PrintToString(message);
    return std::nullopt;
  }
}

// Some settings name files, and those must stay within the scratch folder.
bool may_name_another_folder(const std::string& text) {
  return std::ranges::any_of(std::array{"\"/", "'/", "\n/", "..", "\\"},
                             [&](const char* sign) { return text.find(sign) != std::string::npos; });
}

void run_config(std::string_view text) {
  static const Folder folder;
  const std::string port_file = folder.path() + "/ports/p.toml";
  fuzz::Input input{text};
  folder.write("ports/p.toml", input.piece().rest());
  if (const std::optional<Port> port = loaded(folder, [&] { return load_port(port_file); })) {
    folder.write("ports/p.toml", to_toml(*port));
    EXPECT_EQ(to_toml(load_port(port_file)), to_toml(*port));
  }

  const std::string_view main_text = input.piece().rest();
  if (main_text.empty() || may_name_another_folder(decode(main_text))) return;
  folder.write("headway.toml", main_text);
  if (const std::optional<Config> config = loaded(folder, [&] { return load(folder.path()); })) {
    EXPECT_FALSE(to_toml(*config).empty());
  }
}

fuzz::Seeds config_seeds() {
  const std::string port = R"(device = "net_af_packet0,iface=e0"
addresses = ["198.18.0.1/24", "2001:db8::1/64"]
gateways = ["198.18.0.2", "fe80::1"]
mtu = 1500
[[listen]]
port = 80
)";
  const std::string tuning = R"([tcp]
congestion = "reno"
initial_window = "rfc3390"
avoidance = "byte_counting"
abc_limit = 2
initial_rto = "1.5s"
min_rto = "300ms"
pacing = false
fallback_duration = "10m"
[tcp.trial]
share = "5%"
initial_window = 20
[[prefix]]
match = "203.0.113.0/24"
ecn = false
)";
  const std::string site = R"(cores = [2, 3]
memory = "1.5GiB"
max_connections = 1000
eal = ["-v"]
control = "c.sock"
[[site]]
hosts = ["example.com", "*.example.com"]
root = "ports"
add_fields = { X-Frame-Options = "DENY", A = ["b", "c"] }
)";
  const std::string proxied = R"([[site]]
hosts = ["*"]
origin = ["http://192.0.2.10:8000", "https://[2001:db8::a]"]
connect_timeout = "5s"
max_lifetime = "365d"
query_in_key = false
)";
  std::string utf16 = "\xff\xfe";
  for (const char c : port) utf16 += {c, '\0'};
  return {port + tuning, utf16, R"(device = "3b:00.0,a=\u00e9")", fuzz::joined({port, site + proxied}),
          fuzz::joined({port + "tls = true\r\n", site + "certificate = 'a.pem'\nkey = 'a.key'"})};
}

}  // namespace
}  // namespace headway::config

const headway::fuzz::Target headway::fuzz::config_target{"config", config::config_seeds, config::run_config};
