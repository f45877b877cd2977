#include <algorithm>
#include <deque>
#include <utility>

#include "engine/origin/errand.hpp"
#include "engine/origin/upstream.hpp"

namespace headway::origin {
namespace {

// So that a burst of new connections, each with its handshake, does not hold up those that are under way.
constexpr std::size_t errands_per_step = 128;

// The errand outlives it until a later step, which is what lets a listener destroy its own transfer.
class CurlTransfer final : public Transfer {
 public:
  explicit CurlTransfer(std::shared_ptr<Errand> errand) : errand_(std::move(errand)) { errand_->ask_for_attention(); }
  CurlTransfer(const CurlTransfer&) = delete;
  CurlTransfer& operator=(const CurlTransfer&) = delete;
  ~CurlTransfer() override { errand_->abandon(); }

  void pause() override { errand_->pause(); }
  void resume() override { errand_->resume(); }
  void offer_content() override { errand_->offer_content(); }

 private:
  std::shared_ptr<Errand> errand_;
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
    return std::make_unique<CurlTransfer>(std::make_shared<Errand>(agenda_, list, request, listener));
  }

  bool step(Instant now) override {
    agenda_.loop.set_time(now);
    while (next_alarm() <= now) agenda_.alarms.begin()->second->on_alarm();
    const std::size_t count = std::min(agenda_.due.size(), errands_per_step);
    for (std::size_t i = 0; i < count; ++i) {
      agenda_.due.front()->attend();
      agenda_.due.pop_front();
    }
    return agenda_.loop.run() || count > 0;
  }

  void wait(Duration longest) override {
    if (agenda_.due.empty()) agenda_.loop.wait(std::min(agenda_.loop.now() + longest, next_alarm()));
  }

 private:
  [[nodiscard]] Instant next_alarm() const { return agenda_.alarms.empty() ? never : agenda_.alarms.begin()->first; }

  std::deque<OriginList> lists_;
  Agenda agenda_;
};

}  // namespace

std::unique_ptr<Upstream> make_curl_upstream() {
  return std::make_unique<CurlUpstream>();
}

}  // namespace headway::origin
