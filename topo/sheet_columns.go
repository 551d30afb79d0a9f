package topo

import "slices"

// A sheetColumn is something that a sheet can say of a flow or a link, with what people call it. Most keys are those of
// the TOML scenario. Names and hints are in lower case, without spaces or punctuation.
type sheetColumn struct {
	key     string
	measure measure

	// The names of a column, from the surest to the vaguest. Of several headings, that with the surest name is read.
	synonyms      []string
	looseSynonyms []string
	// terms are the words of one trade, the likeliest first. A sheet of mixed traffic may fill another in each row.
	terms []string
	// vagueTerms may as well mean something else. Such a column is read only if all of its cells fit.
	vagueTerms []string

	// A heading that is not read, but holds the key or one of the hints, may be meant for this column.
	hints []string
	// unsupported, unless empty, says what holds in place of a column that is understood but cannot be honoured.
	unsupported string
}

// impliedUnit returns the unit that goes with a name by itself, or "".
func impliedUnit(name string) string {
	switch name {
	case "bag", "bandwidthallocationgap", "bandwidthallocationgapbag": // ARINC 664 part 7 states it in milliseconds
		return "ms"
	case "genmsgcycletime": // an attribute of a DBC file
		return "ms"
	case "mbps", "mbits":
		return "Mbps"
	case "gbps", "gbits":
		return "Gbps"
	case "hz", "fps", "pps", "framespersecond", "packetspersecond", "samplespersecond", "messagespersecond":
		return "Hz"
	}
	return ""
}

// withNodeWords returns each role by itself, and before each word for a node, as in "source node", also in the plural.
func withNodeWords(roles ...string) []string {
	var names []string
	for _, word := range []string{
		"", "node", "device", "es", "endsystem", "endstation", "station", "ecu", "ied", "host", "switch", "name", "id",
	} {
		for _, role := range roles {
			names = append(names, role+word)
			if role+word != "to" { // "TOS" is IP's type of service
				names = append(names, role+word+"s")
			}
		}
	}
	return names
}

func flowColumns() []sheetColumn {
	return slices.Concat(flowEndColumns(), flowTimingColumns(), flowMessageColumns(), flowAddressColumns(),
		unsupportedFlowColumns())
}

// flowEndColumns say which flow a row is, and where it goes.
func flowEndColumns() []sheetColumn {
	return []sheetColumn{
		{
			key:      "talker",
			synonyms: []string{"source", "src", "from", "sender"},
			// PROFINET has providers, EtherNet/IP producers and originators, and IEC 61850 publishers.
			terms: withNodeWords("talker", "source", "src", "from", "sender", "transmitter", "tx",
				"provider", "producer", "publisher", "originator"),
		},
		{
			key: "listener",
			synonyms: []string{
				"listeners", "destination", "destinations", "dest", "dst", "to", "target", "receiver", "receivers",
			},
			terms: withNodeWords("listener", "destination", "dest", "dst", "to", "target", "receiver", "rx", "sink",
				"consumer", "subscriber"),
		},
		{key: "route", synonyms: []string{"path"}, terms: []string{"paths", "routes"}},
		{
			key:           "name",
			synonyms:      []string{"flowname", "streamname"},
			looseSynonyms: []string{"flow", "stream", "flowid", "streamid"},
			vagueTerms: []string{
				"vlname", "vlid", "vl", "virtuallink", "virtuallinkid", // AFDX
				"svid", "goid", "gooseid", // IEC 61850
				"connectionname", "connection", "iocr", // EtherNet/IP and PROFINET
			},
		},
	}
}

// flowTimingColumns say what a flow sends, and when.
func flowTimingColumns() []sheetColumn {
	return []sheetColumn{
		{
			key:           "size",
			measure:       sizeMeasure,
			synonyms:      []string{"framesize", "maxframesize", "framelength", "packetsize", "packetlength"},
			looseSynonyms: []string{"length", "bytes"},
			terms: []string{
				"maximumframesize", "maxframelength", "maximumframelength", "maxpacketsize",
				"lmax", "smax", "mfs", // AFDX
			},
			vagueTerms: []string{"maxsize", "maxlength"},
			hints:      []string{"length", "byte", "payload"},
		},
		{
			key:      "period",
			measure:  periodMeasure,
			synonyms: []string{"cycle", "cycletime", "interval", "transmissionperiod"},
			// A packet rate comes before a frame rate, which may count pictures. A bare frequency comes last, since
			// beside a sample rate it is that of the power grid.
			terms: []string{
				"updatetime", "updatecycle", "updateinterval", "updateperiod", "sendcycle", // PROFINET
				"rpi", "requestedpacketinterval", "requestedpacketintervalrpi", "packetinterval", // EtherNet/IP
				"bag", "bandwidthallocationgap", "bandwidthallocationgapbag", // AFDX
				"genmsgcycletime", "messagecycletime", // automotive
				"periodicity", "cycleperiod", "sendinterval", "txinterval", "txperiod",
				"transmissioninterval", "frameinterval", "sampleperiod", "samplingperiod", "sampletime", "refreshtime",
				"packetrate", "pps", "packetspersecond", "messagerate", "messagespersecond",
				"framerate", "fps", "framespersecond", "updaterate", "refreshrate", "sendrate",
				"samplerate", "samplingrate", "samplingfrequency", "smprate", "samplespersecond", // IEC 61850
				"frequency", "freq", "hz",
			},
			vagueTerms: []string{"rate"},
			hints:      []string{"cycle", "interval", "frequency"},
		},
		// Without a period, PROFINET's update time is the send clock times the reduction ratio.
		{key: "send_clock", measure: timeMeasure, vagueTerms: []string{"sendclock", "sendclocktime"}},
		{key: "send_clock_factor", measure: countMeasure, vagueTerms: []string{"sendclockfactor"}},
		{
			key:        "reduction_ratio",
			measure:    countMeasure,
			vagueTerms: []string{"reductionratio", "reductionfactor", "reduction"},
		},
		// 802.1Qcc gives a period as a fraction of a second.
		{key: "interval_numerator", measure: countMeasure},
		{key: "interval_denominator", measure: countMeasure},
		{
			key:      "deadline",
			measure:  deadlineMeasure,
			synonyms: []string{"maxlatency", "maxdelay", "e2edeadline"},
			terms: []string{
				"maximumlatency", "maximumdelay", "latencybound", "latencybudget", "latencylimit", "latencyrequirement",
				"maxe2elatency", "maxe2edelay", "maxendtoendlatency", "maxendtoenddelay", "endtoenddeadline",
				"latencymax", "maxallowedlatency", "relativedeadline",
				"transfertime", "maxtransfertime", // IEC 61850
			},
			hints: []string{"latency", "delay"},
		},
		{
			key:        "transfer_time_class",
			measure:    transferClassMeasure,
			vagueTerms: []string{"transfertimeclass", "ttclass", "performanceclass"},
		},
		{
			key:           "queue",
			measure:       queueMeasure,
			synonyms:      []string{"trafficclass"},
			looseSynonyms: []string{"pcp"},
			vagueTerms: []string{
				"prioritycodepoint", "vlanpriority", "vlanprio", "vlanpcp", "userpriority", "8021qpriority", "8021p",
				"cos", "priority", "prio", "tc", "class",
			},
		},
		{
			key:      "release",
			measure:  timeRangeMeasure,
			synonyms: []string{"offset"},
			terms:    []string{"transmitoffset", "sendoffset", "txoffset", "timeawareoffset", "releasetime"},
			hints:    []string{"offset"},
		},
		// 802.1Qcc gives the two ends of a release.
		{key: "earliest", measure: timeMeasure, terms: []string{"earliesttransmitoffset", "earliestoffset"}},
		{key: "latest", measure: timeMeasure, terms: []string{"latesttransmitoffset", "latestoffset"}},
	}
}

// unsupportedFlowColumns are understood, but a flow cannot state them. Each gets a warning of its own.
func unsupportedFlowColumns() []sheetColumn {
	return []sheetColumn{
		{
			key:         "burst",
			terms:       []string{"burstsize"},
			unsupported: `it may count frames or bytes, so say which with --column "Heading=frames" or "Heading=message"`,
		},
		{
			key:         "redundancy",
			terms:       []string{"numseamlesstrees", "redundant", "replicas", "frer"},
			unsupported: "each flow takes one route, and is not replicated",
		},
	}
}

func linkColumns() []sheetColumn {
	return []sheetColumn{
		{
			key:      "from",
			synonyms: []string{"source", "src", "a", "nodea", "node1"},
			terms: append(withNodeWords("from", "source", "src", "local"),
				"devicea", "device1", "enda", "end1", "endpointa", "endpoint1", "sidea", "aend", "switcha", "switch1",
				"ecua", "ecu1"),
		},
		{
			key:      "to",
			synonyms: []string{"target", "destination", "dest", "dst", "b", "nodeb", "node2"},
			terms: append(withNodeWords("to", "target", "destination", "dest", "dst", "remote", "partner", "peer"),
				"deviceb", "device2", "endb", "end2", "endpointb", "endpoint2", "sideb", "bend", "switchb", "switch2",
				"ecub", "ecu2", "neighbor", "neighbour"),
		},
		{
			key:      "rate",
			measure:  rateMeasure,
			synonyms: []string{"speed", "linkspeed", "linkrate", "bandwidth", "bitrate", "datarate", "capacity"},
			terms: []string{
				"portspeed", "linerate", "transmissionrate", "transmissionspeed", "mbps", "mbits", "gbps", "gbits",
			},
			vagueTerms: []string{
				"baudrate", "phy", "phytype", "physicallayer", "mautype", "linktype", "porttype", "type",
				"standard", "ethernet", "technology", "medium", "media", "mediatype", "cabletype", "cable", "interface",
			},
			hints: []string{"speed", "bandwidth", "capacity", "bps", "bit/s"},
		},
		{
			key:           "propagation",
			measure:       timeMeasure,
			synonyms:      []string{"propagationdelay"},
			looseSynonyms: []string{"delay"},
			terms: []string{
				"propagationtime", "propdelay", "cabledelay", "linedelay", "linkdelay", "signaldelay",
			},
			hints: []string{"prop", "delay", "latency"},
		},
		{
			key:     "cable_length",
			measure: lengthMeasure,
			vagueTerms: []string{
				"cablelength", "linklength", "linelength", "fibrelength", "fiberlength", "length", "distance",
			},
		},
		{
			key:      "processing",
			measure:  timeMeasure,
			synonyms: []string{"processingdelay"},
			terms:    []string{"processingtime", "bridgedelay", "switchdelay", "switchingdelay", "forwardingdelay"},
			hints:    []string{"proc"},
		},
		{key: "cut_through", measure: sizeMeasure},
		{key: "max_gate_entries", measure: countMeasure},
		{key: "one_way", measure: yesOrNoMeasure},
		{key: "from_interface", synonyms: []string{"fromport"}},
		{key: "to_interface", synonyms: []string{"toport"}},
	}
}
