#include <sys/mman.h>

#include "tests/cplane/rig/rig.hpp"

namespace hnbgw::rig {
namespace {

template <typename Table>
void mark_as_changed(const Table& table) {
    auto& writable = const_cast<Table&>(table);
    for (const auto id : table.ids()) {
        writable.changed(writable[id]);
    }
}

void save_everything(Gateway& gateway) {
    mark_as_changed(gateway.state().cells);
    mark_as_changed(gateway.state().iurh_links);
    mark_as_changed(gateway.state().ues);
    mark_as_changed(gateway.state().connections);
    mark_as_changed(gateway.state().relocations);
    gateway.save();
}

}  // namespace

checkpoint::Store& Rig::save() {
    if (!store) {
        checkpoint_file = FileDescriptor(memfd_create("checkpoint", MFD_CLOEXEC));
        store = checkpoint::Store::open(checkpoint_file.get()).value();
        std::ignore = gateway.restore(*store);  // It is empty
        save_everything(gateway);
    }
    gateway.save();
    store->commit();
    save_everything(gateway);
    expect(!store->has_changes(), "a record has changed, and its copy has not");
    return *store;
}

Result<> Rig::replace_gateway(Settings settings) {
    std::destroy_at(&gateway);
    transport.forget_listeners();
    flows.forget_grace();
    store = checkpoint::Store::open(checkpoint_file.get()).value();
    std::construct_at(&gateway, Services{timers, transport, sccp, flows}, std::move(settings));
    return gateway.restore(*store).and_then([this] { return gateway.start(); });
}

void Rig::restart() {
    save();
    const SignallingCounters counters = state().counters;
    const auto relocations = std::tuple(state().relocation_log.ended, state().relocation_log.recent,
                                        state().relocation_log.switchover);
    if (const auto replaced = replace_gateway(state().settings); !replaced) {
        throw std::logic_error(replaced.error().message);
    }
    auto& successor = const_cast<State&>(state());
    successor.counters = counters;
    std::tie(successor.relocation_log.ended, successor.relocation_log.recent,
             successor.relocation_log.switchover) = relocations;
}

}  // namespace hnbgw::rig
