// What the console needs of a mode. All of it belongs to the control thread.
#pragma once

#include <fmt/core.h>

#include <string>

#include "drivers/port.hpp"
#include "engine/wire/address.hpp"

namespace headway::gen {

enum class Format : std::uint8_t { text, json };

class Mode {
 public:
  Mode() = default;
  Mode(const Mode&) = delete;
  Mode& operator=(const Mode&) = delete;
  virtual ~Mode() = default;

  // Begins a run, with the statistics cleared. Throws std::invalid_argument.
  virtual void start() = 0;
  // Asks the run to end, which may take a moment.
  virtual void stop() = 0;
  [[nodiscard]] virtual bool running() const = 0;

  // Applies "NAME VALUE...". Throws std::invalid_argument.
  virtual void set(const std::string& assignment) = 0;
  [[nodiscard]] virtual std::string settings_text() const = 0;
  [[nodiscard]] virtual std::string settings_help() const = 0;
  [[nodiscard]] virtual std::string ports_text() const = 0;

  virtual std::string report(Format format, bool final) = 0;
  virtual void clear_stats() = 0;
  // Since the statistics were cleared.
  virtual bool had_errors() = 0;
};

inline std::string describe_port(unsigned number, const drivers::Port& port, std::uint16_t mtu) {
  return fmt::format("  Port {}: {}, MAC {}, MTU {}, link {}\n", number, port.driver(),
                     to_string(wire::MacAddress{port.mac()}), mtu, port.link().up ? "up" : "down");
}

}  // namespace headway::gen
