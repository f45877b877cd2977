// What an operator can choose about TCP. The control thread writes it, and then every worker reads it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "engine/base/units.hpp"
#include "engine/net/prefix.hpp"
#include "headway/cc/initial_window.hpp"
#include "headway/cc/window.hpp"

namespace headway::tcp {

// RFC 6298 §2.5.
inline constexpr Duration max_rto = std::chrono::seconds{60};

enum class Congestion : std::uint8_t { reno, cubic, bbr };

inline constexpr std::array<std::string_view, 3> congestion_names{"reno", "cubic", "bbr"};

constexpr std::string_view name_of(Congestion congestion) {
  return congestion_names.at(static_cast<std::size_t>(congestion));
}

// A [tcp] table.
struct Settings {
  Congestion congestion = Congestion::reno;
  cc::InitialWindow initial_window;
  cc::Avoidance avoidance = cc::Avoidance::byte_counting;
  bool pacing = true;
  bool ecn = true;  // whether to agree when a client asks
  Duration initial_rto = std::chrono::seconds{1};
  Duration min_rto = std::chrono::milliseconds{200};
  bool restart_after_idle = true;
  std::optional<std::uint16_t> abc_limit;  // when absent, the algorithm's own: 1 for Reno
  bool fallback = true;                    // RFC 6928 §12
  Duration fallback_duration = std::chrono::minutes{10};

  friend bool operator==(const Settings&, const Settings&) = default;
};

// A [[prefix]] table, with the port's [tcp] table filled in beneath it.
struct PrefixSettings {
  net::Prefix match;
  Settings settings;
};

// A [tcp.trial] table, likewise.
struct Trial {
  static constexpr std::uint32_t whole = 1'000'000;

  std::uint32_t share = 0;  // of `whole`
  Settings settings;

  friend bool operator==(const Trial&, const Trial&) = default;
};

// One port, as TCP sees it.
struct PortSettings {
  Bytes mtu{1500};
  std::vector<std::uint16_t> listen;
  std::vector<std::uint16_t> tls;  // those of `listen` whose clients speak TLS
  Settings defaults;
  std::vector<PrefixSettings> prefixes;
  std::optional<Trial> trial;

  // The longest prefix that holds `client`, or the defaults.
  [[nodiscard]] const Settings& settings_for(const wire::IpAddress& client) const;
  // The same, but the trial's for its share of the connections that no prefix claims. `lot` is uniformly random.
  [[nodiscard]] const Settings& settings_for(const wire::IpAddress& client, std::uint32_t lot) const;
};

}  // namespace headway::tcp
