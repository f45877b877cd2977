// The kernel's interface under an af_packet or af_xdp port, whose drivers tell little about it. For the control thread.
#pragma once

#include <net/if.h>

#include <string>

#include "engine/base/descriptor.hpp"

namespace headway::drivers {

// An ioctl about an interface, on any socket. All zeros if the kernel has no answer.
ifreq ask_interface(const Descriptor& socket, const std::string& name, unsigned long question, void* data = nullptr);

class KernelInterface {
 public:
  // Has the interface accept all multicast for as long as this object, or the process, lives. Throws Error.
  explicit KernelInterface(std::string name);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool running() const;

 private:
  std::string name_;
  Descriptor socket_;
};

}  // namespace headway::drivers
