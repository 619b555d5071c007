-- Shows airloop's own frames in Wireshark and tshark:
--
--     wireshark -X lua_script:airloop.lua NODE.pcapng
--
-- To have it always, copy it to the folder that Help, About, Folders lists for Lua plugins.

local ETHERTYPE = 0x88b5
local VERSION = 1
local HEADER_BYTES = 13
local EVERYONE = 0xffff
local PROBES = 0xffff

local airloop = Proto("airloop", "airloop")
local fields = airloop.fields
fields.version = ProtoField.uint8("airloop.version", "Version")
fields.run = ProtoField.uint32("airloop.run", "Run", base.HEX)
fields.flow = ProtoField.string("airloop.flow", "Flow")
fields.sender = ProtoField.string("airloop.sender", "Sender")
fields.receiver = ProtoField.string("airloop.receiver", "Receiver")
fields.payload = ProtoField.uint16("airloop.payload", "Payload bytes")
fields.body = ProtoField.bytes("airloop.body", "Body")

-- A header has only indexes. A capture from airloop lists the names in its interface's description.
local description = Field.new("frame.interface_description")
local legends = {}

local function split(list)
    local names = {}
    for name in list:gmatch("[^,]+") do
        names[#names + 1] = name
    end
    return names
end

local function read_legend(text)
    local run, flows, nodes = text:match("^airloop version=1 run=(%d+) flows=(%S*) nodes=(%S*)")
    return { run = tonumber(run or ""), flows = split(flows or ""), nodes = split(nodes or "") }
end

-- A frame of another run, or in another program's capture, has no names.
local function legend_of(run)
    local field = description()
    local text = field and field.value or ""
    legends[text] = legends[text] or read_legend(text)
    if legends[text].run == run then
        return legends[text]
    end
    return { flows = {}, nodes = {} }
end

local function name_of(names, index)
    return names[index + 1] or ("#" .. index)
end

function airloop.dissector(frame, info, tree)
    if frame:len() < HEADER_BYTES or frame(0, 1):uint() ~= VERSION then
        return 0
    end
    local run, flow, from, to, payload = frame(1, 4), frame(5, 2), frame(7, 2), frame(9, 2), frame(11, 2)
    local legend = legend_of(run:uint())
    local flow_name = flow:uint() == PROBES and "(probes)" or name_of(legend.flows, flow:uint())
    local sender = name_of(legend.nodes, from:uint())
    local receiver = to:uint() == EVERYONE and "all" or name_of(legend.nodes, to:uint())
    local summary = string.format("flow %s, %s to %s", flow_name, sender, receiver)

    local item = tree:add(airloop, frame(), "airloop, " .. summary)
    item:add(fields.version, frame(0, 1))
    item:add(fields.run, run)
    item:add(fields.flow, flow, flow_name)
    item:add(fields.sender, from, sender)
    item:add(fields.receiver, to, receiver)
    item:add(fields.payload, payload)
    if frame:len() > HEADER_BYTES then
        item:add(fields.body, frame(HEADER_BYTES))
    end

    info.cols.protocol = "airloop"
    if payload:uint() == 0 then
        info.cols.info = summary .. ", no payload"
    else
        info.cols.info = string.format("%s, %d bytes of payload", summary, payload:uint())
    end
    return frame:len()
end

DissectorTable.get("ethertype"):add(ETHERTYPE, airloop)
