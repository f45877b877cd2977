#include <algorithm>
#include <deque>
#include <utility>

#include "engine/origin/trip.hpp"
#include "engine/origin/upstream.hpp"

namespace headway::origin {
namespace {

// So that a burst of new connections, each with its handshake, does not hold up those that are under way.
constexpr std::size_t trips_per_step = 128;

// The trip outlives it until a later step, which is what lets a listener destroy its own transfer.
class CurlTransfer final : public Transfer {
 public:
  explicit CurlTransfer(std::shared_ptr<Trip> trip) : trip_(std::move(trip)) { trip_->ask_for_attention(); }
  CurlTransfer(const CurlTransfer&) = delete;
  CurlTransfer& operator=(const CurlTransfer&) = delete;
  ~CurlTransfer() override { trip_->abandon(); }

  void pause() override { trip_->pause(); }
  void resume() override { trip_->resume(); }
  void offer_content() override { trip_->offer_content(); }

 private:
  std::shared_ptr<Trip> trip_;
};

class CurlUpstream final : public Upstream {
 public:
  OriginsId add_origins(const UpstreamSettings& settings) override {
    lists_.emplace_back(settings);
    return OriginsId{static_cast<std::uint32_t>(lists_.size() - 1)};
  }

  std::unique_ptr<Transfer> start(OriginsId origins, const OriginRequest& request,
                                  TransferListener& listener) override {
    OriginList& list = lists_.at(static_cast<std::size_t>(origins));
    return std::make_unique<CurlTransfer>(std::make_shared<Trip>(timetable_, list, request, listener));
  }

  bool step(Instant now) override {
    timetable_.loop.set_time(now);
    while (next_alarm() <= now) timetable_.alarms.begin()->second->on_alarm();
    const std::size_t count = std::min(timetable_.due.size(), trips_per_step);
    for (std::size_t i = 0; i < count; ++i) {
      timetable_.due.front()->attend();
      timetable_.due.pop_front();
    }
    return timetable_.loop.run() || count > 0;
  }

  void wait(Duration longest) override {
    if (timetable_.due.empty()) timetable_.loop.wait(std::min(timetable_.loop.now() + longest, next_alarm()));
  }

 private:
  [[nodiscard]] Instant next_alarm() const {
    return timetable_.alarms.empty() ? never : timetable_.alarms.begin()->first;
  }

  std::deque<OriginList> lists_;
  Timetable timetable_;
};

}  // namespace

std::unique_ptr<Upstream> make_curl_upstream() {
  return std::make_unique<CurlUpstream>();
}

}  // namespace headway::origin
