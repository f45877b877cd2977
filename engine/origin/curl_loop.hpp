// Drives libcurl's multi interface from epoll, so that a call that waits costs no time. One thread owns it.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>

#include "engine/base/descriptor.hpp"
#include "engine/base/units.hpp"
#include "engine/origin/upstream_settings.hpp"

namespace headway::origin {

// It must outlive its calls.
class CurlLoop {
 public:
  // Throws std::runtime_error.
  CurlLoop();
  CurlLoop(const CurlLoop&) = delete;
  CurlLoop& operator=(const CurlLoop&) = delete;
  ~CurlLoop();

  // libcurl remembers one parsed set of authorities for each multi handle, so each set has a handle of its own.
  void* multi_for(const UpstreamSettings& settings);
  // Closes the handles that none of these would get, with their connections. They must have no calls.
  void keep_multis_for(std::span<const UpstreamSettings* const> wanted);

  // Comes first in each step: libcurl's timers count from it.
  void set_time(Instant now) { now_ = now; }
  [[nodiscard]] Instant now() const { return now_; }

  // Gives the calls what their sockets and timers have for them. False if that was nothing.
  bool run();
  // Sleeps until run() has work, or until then.
  void wait(Instant until) const;

 private:
  struct Multi;

  bool run_sockets();
  bool run_timers();

  Descriptor epoll_;  // before the handles, which use it as they close
  Instant now_;
  std::map<std::uint16_t, std::unique_ptr<Multi>> multis_;
};

}  // namespace headway::origin
