// A kernel interface whose wire is this process. One thread may read and write it while the control thread does the
// rest.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "engine/base/descriptor.hpp"

namespace headway::drivers {

struct TapOptions {
  std::string name;
  std::array<std::uint8_t, 6> mac{};
  std::uint16_t mtu = 1500;
};

class TapDevice {
 public:
  // Makes the interface, which then ends with the process, or joins a persistent one. Brings it up. Throws Error.
  explicit TapDevice(const TapOptions& options);

  [[nodiscard]] const std::string& name() const { return name_; }
  void set_carrier(bool up);

  // The size of the next frame that the kernel has sent, cut to that of `room`; or 0.
  [[nodiscard]] std::size_t read(std::span<std::uint8_t> room) const;
  // False if the kernel will not have it, as when the interface is down.
  [[nodiscard]] bool write(std::span<const std::uint8_t> frame) const;
  // Until there is a frame to read. False, at once, if the interface has been deleted.
  [[nodiscard]] bool wait(std::chrono::nanoseconds longest) const;

 private:
  void attach() const;
  void configure(const TapOptions& options) const;

  std::string name_;
  Descriptor tun_;
  std::optional<bool> carrier_;
};

}  // namespace headway::drivers
