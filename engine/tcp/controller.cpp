#include "engine/tcp/controller.hpp"

#include <algorithm>
#include <utility>

namespace headway::tcp {

void Controller::open(const Settings& settings, Bytes cwnd, const cc::Bbr::Options& path, Pools& pools, Instant now) {
  window_ = cc::open_window(cwnd, window_.smss, settings.abc_limit.value_or(1));
  switch (settings.congestion) {
    case Congestion::reno:
      break;
    case Congestion::cubic:
      cubic_ = pools.cubic.create(
          cc::Cubic::Options{.first_abc_limit = settings.abc_limit.value_or(cc::hystart_limit(settings.pacing))});
      break;
    case Congestion::bbr:
      bbr_ = pools.bbr.create(window_, path, now);
      break;
  }
}

void Controller::discard(Pools& pools) {
  if (cubic_ != nullptr) pools.cubic.destroy(std::exchange(cubic_, nullptr));
  if (bbr_ != nullptr) pools.bbr.destroy(std::exchange(bbr_, nullptr));
}

void Controller::on_ack(const cc::Ack& ack, const cc::AckTiming& timing, Bytes pipe, cc::Avoidance avoidance) {
  if (bbr_ != nullptr) {
    bbr_->on_ack(window_, pipe, timing.rtt, timing.now);
  } else if (cubic_ != nullptr) {
    cubic_->on_ack(window_, ack, timing);
  } else {
    on_reno_ack(ack, avoidance);
  }
}

void Controller::on_third_duplicate_after_mark(const cc::Ack& ack) {
  const Bytes ssthresh = window_.ssthresh;
  cc::on_ack(window_, ack, cc::Avoidance::byte_counting);
  window_.cwnd = std::min(window_.cwnd - window_.ssthresh + ssthresh, cc::max_window);
  window_.ssthresh = ssthresh;
}

void Controller::on_congestion(cc::Congestion signal, Bytes flight_size, Bytes pipe, Instant now) {
  if (cubic_ != nullptr) {
    cubic_->on_congestion(window_, flight_size, signal);
  } else if (bbr_ == nullptr) {
    cc::on_congestion(window_, flight_size, signal);
  } else if (signal == cc::Congestion::ecn) {
    bbr_->on_ecn(window_, pipe, now);
  } else {
    bbr_->on_recovery_start(window_);
  }
}

void Controller::on_repaired_loss(Bytes flight_size) {
  if (bbr_ != nullptr) {
    bbr_->on_repaired_loss(window_);
  } else if (cubic_ != nullptr) {
    cubic_->on_congestion(window_, flight_size, cc::Congestion::loss);
  } else {
    cc::on_congestion(window_, flight_size, cc::Congestion::loss);
  }
}

void Controller::on_timeout(cc::Timeout timeout, Bytes flight_size, Bytes pipe) {
  if (bbr_ != nullptr) {
    bbr_->on_timeout(window_, pipe);
  } else if (cubic_ != nullptr) {
    cubic_->on_timeout(window_, flight_size, timeout);
  } else {
    cc::on_timeout(window_, flight_size, timeout);
  }
}

void Controller::on_recovery_end(bool proportional) {
  if (bbr_ != nullptr) {
    bbr_->on_recovery_end(window_);
  } else if (proportional) {
    cc::Prr::finish(window_);
  }
}

void Controller::undo(const Checkpoint& before) {
  if (bbr_ != nullptr) {
    bbr_->undo(window_);
  } else if (cubic_ != nullptr) {
    cubic_->undo(window_, before.window, before.cubic);
  } else {
    cc::undo(window_, before.window);
  }
}

void Controller::on_restart(Bytes limit) {
  if (cubic_ != nullptr) {
    cubic_->on_restart(window_, limit);
  } else {
    cc::on_restart(window_, limit);
  }
}

// Larger segments leave the window as it is in bytes, so long as it holds one of them.
void Controller::on_segment_size(Bytes smss) {
  if (smss <= window_.smss) return cc::on_smaller_segments(window_, smss);
  window_.slow_start_step = std::min(window_.slow_start_step / window_.smss * smss, cc::max_window);
  window_.cwnd = std::max(window_.cwnd, smss);
  window_.smss = smss;
}

}  // namespace headway::tcp
